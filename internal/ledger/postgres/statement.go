package postgres

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// toQuery turns a statement into one query, however many rows or keys it has.
func toQuery(statement database.Statement) *database.Query {
	switch s := statement.(type) {
	case *database.Query:
		return database.NewQuery(s.Scan, numberPlaceholders(s.SQL), s.Args...)
	case *database.Lookup:
		keys := asTable(s.Keys)
		// OFFSET 0 keeps the planner from turning the lookups into a join that reads the whole table.
		sql := fmt.Sprintf("SELECT found.* FROM %s, LATERAL (%s OFFSET 0) AS found", keys.from, s.SQL(keys.columns))
		return database.NewQuery(s.Scan, sql, keys.arrays...)
	case *database.Insert:
		rows := asTable(s.Rows)
		sql := fmt.Sprintf("INSERT INTO %s (%s) SELECT * FROM %s %s", s.Table, database.List(s.Columns), rows.from, s.OnConflict)
		return database.NewQuery(nil, sql, rows.arrays...)
	case *database.Update:
		rows := asTable(s.Rows)
		set, where := s.Clauses(rows.columns)
		sql := fmt.Sprintf("UPDATE %s SET %s FROM %s WHERE %s", s.Table, set, rows.from, where)
		return database.NewQuery(nil, sql, rows.arrays...)
	}
	panic(fmt.Sprintf("a %T cannot be run", statement))
}

// valueTable is rows of values, sent as one array for each column.
type valueTable struct {
	// from is for a FROM clause, such as: unnest($1::bigint[], $2::text[]) AS given (v1, v2)
	from string
	// columns are the names of its columns: v1, v2 and so on.
	columns []string
	arrays  []any
}

// asTable takes at least one row. Each column's type is that of its first value.
func asTable(rows [][]any) valueTable {
	var table valueTable
	var parameters []string
	for i, first := range rows[0] {
		number := strconv.Itoa(i + 1)
		table.columns = append(table.columns, "v"+number)
		if _, isText := first.(string); isText {
			parameters = append(parameters, "$"+number+"::text[]")
			table.arrays = append(table.arrays, column[string](rows, i))
		} else {
			parameters = append(parameters, "$"+number+"::bigint[]")
			table.arrays = append(table.arrays, column[int64](rows, i))
		}
	}
	table.from = fmt.Sprintf("unnest(%s) AS given (%s)", database.List(parameters), database.List(table.columns))
	return table
}

func column[T any](rows [][]any, index int) []T {
	values := make([]T, len(rows))
	for i, row := range rows {
		values[i] = row[index].(T)
	}
	return values
}

// numberPlaceholders spells each ? in PostgreSQL's way: $1, $2 and so on. Our SQL has no other question marks.
func numberPlaceholders(query string) string {
	var numbered strings.Builder
	count := 0
	for _, r := range query {
		if r != '?' {
			numbered.WriteRune(r)
			continue
		}
		count++
		numbered.WriteString("$" + strconv.Itoa(count))
	}
	return numbered.String()
}
