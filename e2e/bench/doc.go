// Package bench measures the built binary beside Caddy's static response and a
// PHP receiver, in one run on one machine. `make bench` runs it, and
// docs/performance.md has the method and the figures.
package bench
