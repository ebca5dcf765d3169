package database

import (
	"fmt"
	"strings"
)

// Statement is a *Query, *Lookup, *Insert or *Update.
//
// The last three work on many rows. SQLite runs them once for each row. PostgreSQL gets all rows
// as arrays in one statement, so their values must be of type int64 or string.
type Statement interface{ isStatement() }

// Query is SQL that runs once, as it is written.
type Query struct {
	SQL  string
	Args []any
	// Scan is nil if the result is not needed.
	Scan Scanner
}

// NewQuery makes a Query.
func NewQuery(scan Scanner, sql string, args ...any) *Query {
	return &Query{SQL: sql, Args: args, Scan: scan}
}

// Lookup reads the rows of a table that match each of many keys.
type Lookup struct {
	Table   string
	Columns []string
	// Match has one comparison for each value of a key.
	Match []Comparison
	// Where is a further condition that takes no value. It may be empty.
	Where string
	Keys  [][]any
	Scan  Scanner
}

// Comparison compares a column with a value.
type Comparison struct{ Column, Operator string }

// Equal returns the comparisons that match columns exactly.
func Equal(columns ...string) []Comparison {
	comparisons := make([]Comparison, len(columns))
	for i, column := range columns {
		comparisons[i] = Comparison{Column: column, Operator: "="}
	}
	return comparisons
}

// SQL is the query for one key. values has an SQL expression for each value of the key.
func (l *Lookup) SQL(values []string) string {
	var conditions []string
	for i, c := range l.Match {
		conditions = append(conditions, c.Column+" "+c.Operator+" "+values[i])
	}
	if l.Where != "" {
		conditions = append(conditions, l.Where)
	}
	return fmt.Sprintf("SELECT %s FROM %s WHERE %s", List(l.Columns), l.Table, strings.Join(conditions, " AND "))
}

// Insert adds rows to a table.
type Insert struct {
	Table   string
	Columns []string
	// OnConflict is a whole ON CONFLICT clause, or empty.
	OnConflict string
	Rows       [][]any
}

// Update sets columns in rows of a table.
type Update struct {
	Table   string
	Columns []string
	// Keys are the columns that find a row.
	Keys []string
	// Each of Rows has the values of Columns, and then those of Keys.
	Rows [][]any
}

// Clauses returns what follows SET and what follows WHERE. values has an SQL expression for each value of a row.
func (u *Update) Clauses(values []string) (set, where string) {
	var assignments, conditions []string
	for i, column := range u.Columns {
		assignments = append(assignments, column+" = "+values[i])
	}
	for i, key := range u.Keys {
		conditions = append(conditions, key+" = "+values[len(u.Columns)+i])
	}
	return List(assignments), strings.Join(conditions, " AND ")
}

// List joins names or expressions with commas.
func List(items []string) string { return strings.Join(items, ", ") }

func (*Query) isStatement()  {}
func (*Lookup) isStatement() {}
func (*Insert) isStatement() {}
func (*Update) isStatement() {}
