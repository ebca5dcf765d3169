package ledger

// maxKeptValues bounds the memory that a statement keeps for its next use.
const maxKeptValues = 4096

// maxColumns is room on the stack for the values that update compares.
const maxColumns = 20

// trip collects the statements of the next round trip. The writer uses one for batch
// after batch, as garbage costs it more than SQLite's lookups do.
type trip struct {
	// pending are in the order of their first values.
	pending []*statement
	bySQL   map[string]*statement
	// sql is where update spells a statement.
	sql []byte
}

// query adds a statement of its own.
func (t *trip) query(scan scanner, sql string, values ...any) {
	t.pending = append(t.pending, once(scan, sql, values...))
}

// each adds a set of values to the statement with this SQL. All the sets share the first one's scan.
func (t *trip) each(scan scanner, sql string, values ...any) {
	s := t.addSet(scan, sql)
	s.values = appendValues(s.values, values...)
}

// addSet returns the statement with this SQL, to whose values the caller must append one set.
func (t *trip) addSet(scan scanner, sql string) *statement {
	s := t.bySQL[sql]
	if s == nil {
		s = &statement{sql: sql}
		t.bySQL[sql] = s
	}
	if s.sets++; s.sets == 1 {
		s.scan, t.pending = scan, append(t.pending, s)
	}
	return s
}

// update sets only the columns that differ, which spares the indexes of the others.
// It reports whether any did.
func (t *trip) update(table string, columns []string, id int64, before, after []value) bool {
	t.sql = append(append(append(t.sql[:0], "UPDATE "...), table...), " SET "...)
	changed := after[:0]
	for i, v := range after {
		if v != before[i] {
			changed, t.sql = append(changed, v), append(append(t.sql, columns[i]...), " = ?, "...)
		}
	}
	if len(changed) == 0 {
		return false
	}
	t.sql = append(t.sql[:len(t.sql)-len(", ")], " WHERE id = ?"...)
	var sql string
	if seen := t.bySQL[string(t.sql)]; seen != nil { // the lookup makes no copy
		sql = seen.sql
	} else {
		sql = string(t.sql)
	}
	s := t.addSet(nil, sql)
	s.values = appendValues(append(s.values, changed...), id)
	return true
}

// send makes the round trip by one of a connection's methods.
func (t *trip) send(run func(...*statement) error) error {
	defer t.drop()
	return run(t.pending...)
}

// drop forgets the pending statements.
func (t *trip) drop() {
	for _, s := range t.pending {
		clear(s.values)
		if s.scan, s.values, s.sets = nil, s.values[:0], 0; cap(s.values) > maxKeptValues {
			s.values = nil
		}
	}
	clear(t.pending)
	if t.pending = t.pending[:0]; len(t.bySQL) > maxPrepared {
		clear(t.bySQL)
	}
}
