package ledger

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"strings"
	"time"
)

// Format is the version of the ledger that this release writes. Version n is
// made by migrations/00n.sql, which never changes once released.
const Format = 3

//go:embed migrations/*.sql
var migrations embed.FS

var errNewer = errors.New("the ledger was written by a newer release of caddy-epay")

func checkFormat(version int) error {
	if version > Format {
		return fmt.Errorf("%w (format %d; this release knows up to %d): upgrade the plugin, or restore a backup made by this release",
			errNewer, version, Format)
	}
	return nil
}

// upgrade is the script that brings tables from a format up to this release's. It is
// run in one transaction, so that it happens whole or not at all.
func upgrade(from int, dialect *strings.Replacer) (string, error) {
	var script strings.Builder
	if from == 0 {
		script.WriteString("CREATE TABLE IF NOT EXISTS epay_format (version BIGINT NOT NULL);\n" +
			"INSERT INTO epay_format (version) VALUES (0);\n")
	}
	for next := from + 1; next <= Format; next++ {
		text, err := migrations.ReadFile(fmt.Sprintf("migrations/%03d.sql", next))
		if err != nil {
			return "", err
		}
		script.WriteString(dialect.Replace(string(text)))
	}
	if from == 0 {
		fmt.Fprintf(&script, "INSERT INTO epay_notes VALUES (0, '%s', %d, 'empty');\n", noteCreated, millis(time.Now()))
	}
	// The row is updated in place, as other nodes may be waiting for its lock.
	fmt.Fprintf(&script, "UPDATE epay_format SET version = %d;", Format)
	return script.String(), nil
}

// requireFormat is run in every transaction: a newer node may have migrated the ledger
// under us, or an older backup may have been loaded.
func requireFormat(query string) *statement {
	return once(func(from row) error {
		var version int
		if err := from.Scan(&version); err != nil || version == Format {
			return err
		}
		return cmp.Or(checkFormat(version), fmt.Errorf("%w: the ledger is back in format %d", errStale, version))
	}, query)
}
