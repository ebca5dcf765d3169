package ledger

import (
	"math/bits"
	"strings"
)

// shape is a statement as SQLite runs it: for so many sets of values at once. An INSERT of many rows
// keeps its place in each index, where one for each row would search them all again from the root.
type shape struct {
	sql  string
	sets int
}

const maxRowsAtOnce = 32

// shapeFor takes a power of two of the sets that are left, so that few shapes need to be prepared.
func shapeFor(sql string, left int) shape {
	if !strings.HasPrefix(sql, "INSERT INTO ") {
		return shape{sql, 1}
	}
	return shape{sql, 1 << (bits.Len(uint(min(left, maxRowsAtOnce))) - 1)}
}

// spell repeats the row after VALUES, which must have no brackets inside.
// It says OR ROLLBACK, or SQLite would copy pages so as to undo the one statement. A fault undoes the batch anyway.
func (s shape) spell() string {
	if s.sets == 1 {
		return s.sql
	}
	head, rest, _ := strings.Cut(strings.TrimPrefix(s.sql, "INSERT"), "VALUES ")
	row := rest[:strings.Index(rest, ")")+1]
	return "INSERT OR ROLLBACK" + head + "VALUES " + strings.Repeat(row+", ", s.sets-1) + rest
}
