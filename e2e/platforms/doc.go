// Package platforms tests the shop extensions in a browser, against shops that
// are already installed behind a Caddy with the sandbox. The tests change those
// shops, and skip when no shop is named. extensions/README.md lists the variables.
package platforms
