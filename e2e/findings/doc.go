// Package findings tests, against the built binary, what the plugin notices, tells
// and mends by itself, and the relay to a shop's old ePay script.
package findings
