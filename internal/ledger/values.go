package ledger

import (
	"encoding/json"
	"strconv"
	"time"

	"github.com/caddy-epay/caddy-epay/internal/ledger/database"
)

// These functions convert between Go's values and the ledger's, in which 0 and '' mean "none".

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func fromMillis(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms)
}

func oneIf(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// encode is for our own types, whose JSON can fail only through a bug. The panic fails the job.
func encode(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

// decode leaves the value as it is if the text is empty.
func decode(text []byte, value any) error {
	if len(text) == 0 {
		return nil
	}
	return json.Unmarshal(text, value)
}

// idList spells ids for an IN clause.
func idList(ids []int64) string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = strconv.FormatInt(id, 10)
	}
	return database.List(texts)
}
