package ledger

import (
	"embed"
	"errors"
	"fmt"
)

// Format is the version of the ledger that this release writes. Version n is
// made by migrations/00n.sql, which never changes once released.
const Format = 1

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

// migrate brings the tables up to Format within t, so that it happens whole or
// not at all.
func (l *Ledger) migrate(t *tx) {
	if l.migrating != "" {
		t.script(l.migrating)
	}
	t.script("CREATE TABLE IF NOT EXISTS epay_format (version BIGINT NOT NULL)")
	version := 0
	t.query(into(&version), l.lock)
	if version >= Format {
		return
	}
	for next := version + 1; next <= Format; next++ {
		script, err := migrations.ReadFile(fmt.Sprintf("migrations/%03d.sql", next))
		t.fail(err)
		t.script(l.schema.Replace(string(script)))
	}
	// The row is updated in place, as other nodes may be waiting for its lock.
	if t.exec("UPDATE epay_format SET version = ?", Format) == 0 {
		t.exec("INSERT INTO epay_format (version) VALUES (?)", Format)
	}
}
