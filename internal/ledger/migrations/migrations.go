// Package migrations owns the ledger's formats. Format n is made by the file 00n.sql,
// which never changes after it is released.
package migrations

import (
	"embed"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// Format is the format that this release writes.
const Format = 3

//go:embed *.sql
var files embed.FS

// ErrNewer refuses a ledger whose format this release does not know.
var ErrNewer = errors.New("the ledger was written by a newer release of caddy-epay")

// RefuseNewer returns ErrNewer for a format that is too new to open.
func RefuseNewer(format int) error {
	if format > Format {
		return fmt.Errorf("%w (format %d; this release knows up to %d): upgrade the plugin, or restore a backup made by this release",
			ErrNewer, format, Format)
	}
	return nil
}

// RequireCurrent is checked in every transaction, because a newer node may have migrated
// the ledger, or someone may have loaded an older backup.
func RequireCurrent(format int) error {
	if format < Format {
		return fmt.Errorf("%w: the ledger is back in format %d", database.ErrStale, format)
	}
	return RefuseNewer(format)
}

// Script returns the SQL that brings tables from a format up to Format. An empty database has
// format 0. dialect fills in the {{names}} in the files. The script must run in one transaction.
func Script(from int, dialect *strings.Replacer) (string, error) {
	var script strings.Builder
	if from == 0 {
		script.WriteString("CREATE TABLE IF NOT EXISTS epay_format (version BIGINT NOT NULL);\n" +
			"INSERT INTO epay_format (version) VALUES (0);\n")
	}
	for next := from + 1; next <= Format; next++ {
		text, err := files.ReadFile(fmt.Sprintf("%03d.sql", next))
		if err != nil {
			return "", err
		}
		script.WriteString(dialect.Replace(string(text)))
	}
	if from == 0 {
		fmt.Fprintf(&script, "INSERT INTO epay_notes VALUES (0, 'created', %d, 'empty');\n", time.Now().UnixMilli())
	}
	// The row is updated in place, because other nodes may be waiting for its lock.
	fmt.Fprintf(&script, "UPDATE epay_format SET version = %d;", Format)
	return script.String(), nil
}
