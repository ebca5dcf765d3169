// Package version owns the product's version. It is kept in the file VERSION, which the release
// build and the extensions read too. The file is embedded, so a user's xcaddy build has it as well.
package version

import (
	"cmp"
	_ "embed"
	"regexp"
	"runtime/debug"
	"strings"
)

//go:embed VERSION
var file string

// Number is the version, such as 1.0.0.
var Number = strings.TrimSpace(file)

// commit is set by the Makefile.
var commit string

// Commit is the commit that the plugin was built from, or "unknown" if the build did not record it.
func Commit() string {
	if commit != "" {
		return commit
	}
	// A module that Go downloaded at a commit has a version that ends in it.
	info, _ := debug.ReadBuildInfo()
	for _, module := range cmp.Or(info, &debug.BuildInfo{}).Deps {
		found := commitInVersion.FindStringSubmatch(module.Version)
		if found != nil && module.Replace == nil && strings.HasSuffix(module.Path, "/caddy-epay") {
			return found[1]
		}
	}
	return "unknown"
}

var commitInVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})$`)
