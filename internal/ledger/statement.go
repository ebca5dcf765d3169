package ledger

// statement is SQL that runs once for each set of values. PostgreSQL gets them all as arrays.
type statement struct {
	sql  string
	scan scanner
	// values holds the sets one after another.
	values []value
	sets   int
}

func once(scan scanner, sql string, values ...any) *statement {
	return &statement{sql, scan, appendValues(nil, values...), 1}
}

func (s *statement) add(values ...any) {
	s.values = appendValues(s.values, values...)
	s.sets++
}

func (s *statement) width() int { return len(s.values) / s.sets }

// value is what a statement takes for one ?. Kept as an any, each would be an allocation.
type value struct {
	kind   valueKind
	number int64
	text   string
}

type valueKind uint8

const (
	numberValue valueKind = iota
	textValue
	blobValue
)

func appendValues(to []value, values ...any) []value {
	for _, v := range values {
		switch v := v.(type) {
		case int64:
			to = append(to, value{kind: numberValue, number: v})
		case string:
			to = append(to, value{kind: textValue, text: v})
		case []byte:
			to = append(to, value{kind: blobValue, text: string(v)})
		default:
			// To name the type here would move every caller's values to the heap.
			panic("a statement takes only int64, string and []byte")
		}
	}
	return to
}
