// Package e2e tests the built binary from outside, as a buyer, a shop and ePay
// meet it. `make build` makes the binary; EPAY_CADDY names another.
// With EPAY_SCREENSHOTS set to a folder, the browser tests save their pages there.
package e2e
