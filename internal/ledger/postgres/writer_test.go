package postgres

import (
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/caddy-epay/caddy-epay/internal/pgtest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAFrozenNodeIsDisconnected(t *testing.T) {
	cluster, err := pgtest.New()
	if errors.Is(err, pgtest.ErrMissing) {
		t.Skip(err)
	}
	check(t, err)
	t.Cleanup(cluster.Remove)
	for name, freeze := range map[string]func(*pgx.Conn){
		"between round trips": func(*pgx.Conn) {},
		"while being answered": func(conn *pgx.Conn) {
			conn.PgConn().Exec(t.Context(), "SELECT repeat('x', 1000) FROM generate_series(1, 200000)")
		},
	} {
		t.Run(name, func(t *testing.T) {
			url, err := cluster.NewDatabase()
			check(t, err)
			t.Parallel()
			db, err := Open(url)
			check(t, err)
			defer func() { check(t, db.Close()) }()
			frozen, err := db.Connect()
			check(t, err)
			defer func() { _ = frozen.(*Writer).conn.PgConn().Conn().Close() }()
			check(t, frozen.Begin())
			freeze(frozen.(*Writer).conn)

			write := func() error {
				live, err := db.Connect()
				if err != nil {
					return err
				}
				defer live.Close()
				return errors.Join(live.Begin(), live.Commit())
			}
			for deadline := time.Now().Add(time.Minute); write() != nil; {
				if time.Now().After(deadline) {
					t.Fatal("the other node still cannot write")
				}
			}
		})
	}
}
