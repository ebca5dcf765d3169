package ledger

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// spy stands between the joiner and the kernel. It is global, as C calls no closure.
var spy struct {
	own sqlite3.Tsqlite3_io_methods
	// calls has a w for each write to the log and an s for each sync.
	calls string
	// failing is the number of the write that finds the disk full.
	failing int
}

func spyWrite(tls *libc.TLS, file, data uintptr, size int32, offset int64) int32 {
	if spy.calls += "w"; strings.Count(spy.calls, "w") == spy.failing {
		return sqlite3.SQLITE_FULL
	}
	return fromC[bytesMethod](spy.own.FxWrite)(tls, file, data, size, offset)
}

func spySync(tls *libc.TLS, file uintptr, flags int32) int32 {
	spy.calls += "s"
	return fromC[syncMethod](spy.own.FxSync)(tls, file, flags)
}

// spiedConnection is a writer's connection whose log is watched, with a table whose rows fill a page each.
func spiedConnection(t *testing.T, pragmas string) (*sqliteConnection, string) {
	c := writerConnection(t)
	check(t, c.script("CREATE TABLE pages (id INTEGER PRIMARY KEY, text TEXT);"+pragmas))

	log := c.logFile()
	own, watched := log.FpMethods, libc.Xcalloc(c.tls, 1, libc.Tsize_t(unsafe.Sizeof(spy.own)))
	spy.own, spy.calls, spy.failing = *at[sqlite3.Tsqlite3_io_methods](own), "", 0
	methods := at[sqlite3.Tsqlite3_io_methods](watched)
	*methods, log.FpMethods = spy.own, watched
	methods.FxWrite, methods.FxSync = toC(spyWrite), toC(spySync)
	t.Cleanup(func() {
		log.FpMethods = own
		libc.Xfree(c.tls, watched)
	})
	return c, c.db.file.path
}

// fill commits rows of a letter. It writes each twice, so that pages which have left the cache change again.
func fill(c *sqliteConnection, rows int, letter string) error {
	write := &statement{sql: "INSERT OR REPLACE INTO pages VALUES (?, ?)"}
	for _, text := range []string{"-", letter} {
		for id := range rows {
			write.add(int64(id), strings.Repeat(text, 4000))
		}
	}
	if err := c.begin(); err != nil {
		return err
	}
	return c.commit(write)
}

// afterACrash counts the rows of a letter that a start would find in the files as they are.
func afterACrash(t *testing.T, file, letter string) (rows int) {
	copied := filepath.Join(t.TempDir(), "ledger.db")
	for _, suffix := range []string{"", "-wal"} {
		check(t, os.WriteFile(copied+suffix, must(os.ReadFile(file+suffix))(t), 0o600))
	}
	db := must(sqliteDB(copied))(t)
	var verdict string
	check(t, errors.Join(db.QueryRow("PRAGMA integrity_check").Scan(&verdict),
		db.QueryRow("SELECT count(*) FROM pages WHERE text = ?", strings.Repeat(letter, 4000)).Scan(&rows), db.Close()))
	equal(t, "integrity", verdict, "ok")
	return rows
}

func TestACommitIsAFewWritesAndThenItsSync(t *testing.T) {
	c, _ := spiedConnection(t, "")
	for _, step := range []struct {
		rows  int
		calls string
	}{{1, "ws"}, {20, "ws"}, {50, "wws"}, {100, "wwwws"}} {
		spy.calls = ""
		check(t, fill(c, step.rows, fmt.Sprint(step.rows%7)))
		equal(t, fmt.Sprint(step.rows, " pages"), spy.calls, step.calls)
	}
}

// Old frames must not be overwritten while the disk may still have the header that they belong to.
func TestALogThatStartsOverHasItsHeaderSyncedFirst(t *testing.T) {
	c, _ := spiedConnection(t, "")
	check(t, c.emptyLog())
	spy.calls = ""
	check(t, fill(c, 1, "a"))
	equal(t, "calls", spy.calls, "wsws")
}

func TestEveryCommitIsWholeInTheFilesWhenItReturns(t *testing.T) {
	for name, pragmas := range map[string]string{
		"as it is set up":       "",
		"larger than the cache": "PRAGMA cache_size = 10",
		"the log starts over":   "PRAGMA wal_autocheckpoint = 20; PRAGMA journal_size_limit = 100000",
		"with no sync to flush": "PRAGMA synchronous = OFF",
		"pages move at the end": "PRAGMA auto_vacuum = FULL; VACUUM; PRAGMA cache_size = 10",
	} {
		t.Run(name, func(t *testing.T) {
			c, file := spiedConnection(t, pragmas)
			for i, rows := range []int{1, 27, 28, 29, 30, 31, 32, 200, 2, 61} {
				letter := string(rune('a' + i))
				check(t, fill(c, rows, letter))
				equal(t, "rows", afterACrash(t, file, letter), rows)
			}
			check(t, c.begin())
			check(t, c.commit(once(nil, "DELETE FROM pages WHERE id < 100")))
			equal(t, "rows that are left", afterACrash(t, file, "h"), 100)
		})
	}
}

func TestAFullDiskAtAnyWriteFailsTheWholeCommit(t *testing.T) {
	c, file := spiedConnection(t, "")
	for write := 1; write <= 4; write++ {
		spy.calls, spy.failing = "", write
		err := fill(c, 100, "a")
		equal(t, "the fault", sqliteCode(err), sqlite3.SQLITE_FULL)
		equal(t, "calls", spy.calls, strings.Repeat("w", write))
		c.abandon(err)
		equal(t, "rows", afterACrash(t, file, "a"), 0)
	}
	spy.failing = 0
	check(t, fill(c, 100, "b"))
	equal(t, "rows once there is room", afterACrash(t, file, "b"), 100)
}
