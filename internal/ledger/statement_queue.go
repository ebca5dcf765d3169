package ledger

import "github.com/caddy-epay/caddy-epay/internal/ledger/database"

// statementQueue collects the statements of the next round trip to the database. Rows for
// the same lookup, insert or update go into one statement.
type statementQueue struct {
	// statements are in the order of their first use.
	statements []database.Statement
	// The keys of these two maps are the package's definitions, which have no rows.
	lookups map[*database.Lookup]*database.Lookup
	inserts map[*database.Insert]*database.Insert
	// updates are by table and columns.
	updates map[string]*database.Update
}

func newStatementQueue() *statementQueue {
	return &statementQueue{
		lookups: map[*database.Lookup]*database.Lookup{},
		inserts: map[*database.Insert]*database.Insert{},
		updates: map[string]*database.Update{},
	}
}

// query adds SQL that runs once.
func (q *statementQueue) query(scan database.Scanner, sql string, args ...any) {
	q.statements = append(q.statements, database.NewQuery(scan, sql, args...))
}

// lookup adds a key to a lookup. The scan that came with the first key gets the rows of all keys.
func (q *statementQueue) lookup(definition *database.Lookup, scan database.Scanner, key ...any) {
	s := q.lookups[definition]
	if s == nil {
		s = new(*definition)
		s.Scan = scan
		q.lookups[definition] = s
		q.statements = append(q.statements, s)
	}
	s.Keys = append(s.Keys, key)
}

// insert adds a row to an insert.
func (q *statementQueue) insert(definition *database.Insert, row ...any) {
	s := q.inserts[definition]
	if s == nil {
		s = new(*definition)
		q.inserts[definition] = s
		q.statements = append(q.statements, s)
	}
	s.Rows = append(s.Rows, row)
}

// updateChanged sets the columns whose values differ, in the row with an id, and reports
// whether there are any. Leaving the other columns alone saves updating their indexes.
func (q *statementQueue) updateChanged(table string, id int64, columns []string, before, after []any) bool {
	var changed []string
	var row []any
	for i, column := range columns {
		if before[i] != after[i] {
			changed = append(changed, column)
			row = append(row, after[i])
		}
	}
	if changed == nil {
		return false
	}
	key := table + " " + database.List(changed)
	s := q.updates[key]
	if s == nil {
		s = &database.Update{Table: table, Columns: changed, Keys: []string{"id"}}
		q.updates[key] = s
		q.statements = append(q.statements, s)
	}
	s.Rows = append(s.Rows, append(row, id))
	return true
}

// take returns the statements and empties the queue.
func (q *statementQueue) take() []database.Statement {
	statements := q.statements
	q.statements = nil
	clear(q.lookups)
	clear(q.inserts)
	clear(q.updates)
	return statements
}
