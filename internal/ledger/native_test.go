package ledger

import (
	"errors"
	"fmt"
	"testing"

	sqlite3 "modernc.org/sqlite/lib"
)

func writerConnection(t *testing.T) *sqliteConnection {
	db := must(openSQLite(newSQLite(t)))(t)
	c := must(db.connect())(t).(*sqliteConnection)
	t.Cleanup(func() {
		c.close()
		check(t, db.close())
	})
	return c
}

// packets inserts those with the ids from first on. Each one's text is its id.
func packets(first, count int64, tail string) *statement {
	insert := &statement{sql: insertInto("epay_packets", "id, merchant, at, encoded, checksum") + tail}
	for id := first; id < first+count; id++ {
		insert.add(id, int64(1), -id, fmt.Sprint(id), "")
	}
	return insert
}

// wholePackets counts the rows, and fails if one has another's values.
func wholePackets(t *testing.T, c *sqliteConnection) (rows int64) {
	t.Helper()
	var mixed int64
	check(t, c.run(once(into(&rows, &mixed),
		"SELECT count(*), count(*) FILTER (WHERE at <> -id OR encoded <> CAST(id AS TEXT)) FROM epay_packets")))
	equal(t, "rows with another's values", mixed, 0)
	return rows
}

func TestAnyNumberOfRowsIsInsertedEachOnce(t *testing.T) {
	c, total := writerConnection(t), int64(0)
	check(t, c.begin())
	for count := int64(1); count <= 3*maxRowsAtOnce; count++ {
		check(t, c.run(packets(total+1, count, "")))
		total += count
		equal(t, "rows", wholePackets(t, c), total)
	}
	check(t, c.commit(packets(total-4, 8, " ON CONFLICT (id) DO NOTHING")))
	equal(t, "rows after five repeats and three new ones", wholePackets(t, c), total+3)
}

func TestARefusedRowAmongManyLeavesNoneOfThem(t *testing.T) {
	const taken = 100
	c := writerConnection(t)
	check(t, c.begin())
	check(t, c.commit(packets(taken, 1, "")))
	for before := range int64(maxRowsAtOnce + 3) {
		check(t, c.begin())
		err := c.commit(packets(taken-before, maxRowsAtOnce+3, ""))
		equal(t, "the job is blamed", errors.Is(err, errBadJob), true)
		equal(t, "the connection is kept", c.abandon(err), true)
		equal(t, "rows", wholePackets(t, c), 1)
	}
}

func TestTheWritersStepsFindRoomInItsReserve(t *testing.T) {
	a := open(t, newSQLite(t))
	for i := range 2 * maxRowsAtOnce {
		notify(t, a, create(t, a, fmt.Sprintf(`"order":"%d","amount":"1"`, i)).Invoice+" PAID")
	}
	var hits, misses int32
	check(t, a.submit(t.Context(), &job{alone: func(conn connection) error {
		c := conn.(*sqliteConnection)
		counts := c.tls.Alloc(8)
		defer c.tls.Free(8)
		sqlite3.Xsqlite3_db_status(c.tls, c.handle, sqlite3.SQLITE_DBSTATUS_LOOKASIDE_HIT, counts, counts+4, 0)
		hits = *at[int32](counts + 4)
		sqlite3.Xsqlite3_db_status(c.tls, c.handle, sqlite3.SQLITE_DBSTATUS_LOOKASIDE_MISS_FULL, counts, counts+4, 0)
		misses = *at[int32](counts + 4)
		return nil
	}}))
	equal(t, "it is used", hits > 0, true)
	equal(t, "times that it was full", misses, 0)
}
