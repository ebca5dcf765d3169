// Package version owns the product's version. It is kept in the file VERSION, which the release
// build and the extensions read too. The file is embedded, so a user's xcaddy build has it as well.
package version

import (
	_ "embed"
	"strings"
)

//go:embed VERSION
var file string

// Number is the version, such as 1.0.0.
var Number = strings.TrimSpace(file)
