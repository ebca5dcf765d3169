package sandbox

import (
	"bufio"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"go.uber.org/zap"
)

const (
	maxEntries    = 20_000
	maxRecordSize = 1 << 20
)

var errFull = errors.New("too many open codes and unanswered notifications")

// state holds the entries in memory and in a file of JSON lines, where a later
// line replaces an earlier one. Lines are not synced to disk: the sandbox must
// survive a restart of Caddy, but need not survive a power cut.
type state struct {
	path  string
	file  *os.File // nil once closed
	lines int
	limit int
	// rename is os.Rename, except in a test.
	rename func(from, to string) error

	target     *target
	entries    map[string]*entry // by invoiceKey
	keysByAge  []string          // the keys of entries, oldest first
	codes      map[string]*entry
	unanswered map[string]*entry // by invoiceKey
}

// A record is one line of the file.
type record struct {
	Target *target `json:"target,omitempty"`
	Entry  *entry  `json:"entry,omitempty"`
}

func openState(path string, log *zap.Logger) (*state, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	st := &state{
		path:       path,
		limit:      maxEntries,
		rename:     os.Rename,
		entries:    map[string]*entry{},
		codes:      map[string]*entry{},
		unanswered: map[string]*entry{},
	}
	err := st.replay(log)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	err = st.rewrite()
	if err != nil {
		return nil, errors.Join(err, st.close())
	}
	return st, nil
}

func (st *state) replay(log *zap.Logger) error {
	file, err := os.Open(st.path)
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxRecordSize)
	for n := 1; lines.Scan(); n++ {
		var r record
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			log.Warn("skipped an unreadable line of the sandbox's state", zap.String("file", st.path), zap.Int("line", n))
			continue
		}
		st.apply(r)
	}
	return errors.Join(lines.Err(), file.Close())
}

func (st *state) apply(r record) {
	if r.Target != nil {
		st.target = r.Target
	}
	if r.Entry == nil {
		return
	}
	key := invoiceKey(r.Entry.Invoice)
	if st.entries[key] == nil {
		st.keysByAge = append(st.keysByAge, key)
	}
	st.entries[key] = r.Entry
	if r.Entry.Code != "" {
		st.codes[r.Entry.Code] = r.Entry
	}
	if r.Entry.Answered {
		delete(st.unanswered, key)
	} else {
		st.unanswered[key] = r.Entry
	}
}

func (st *state) find(invoice string) (entry, bool) {
	return copyOf(st.entries[invoiceKey(invoice)])
}

func (st *state) findCode(code string) (entry, bool) {
	return copyOf(st.codes[code])
}

// copyOf lets callers change an entry without changing the state, until they call put.
func copyOf(e *entry) (entry, bool) {
	if e == nil {
		return entry{}, false
	}
	return *e, true
}

func (st *state) put(e entry, to *target) error {
	if st.file == nil {
		return fs.ErrClosed
	}
	if err := st.makeRoom(e.Invoice); err != nil {
		return err
	}
	r := record{Entry: &e}
	if to != st.target {
		r.Target = to
	}
	if err := json.NewEncoder(st.file).Encode(r); err != nil {
		return err
	}
	st.lines++
	st.apply(r)
	return nil
}

// makeRoom keeps the file from growing without limit, and forgets the oldest tenth of the answered
// entries when a new invoice would not fit.
func (st *state) makeRoom(invoice string) error {
	if st.entries[invoiceKey(invoice)] != nil || len(st.entries) < st.limit {
		if st.lines < 4*st.limit {
			return nil
		}
		return st.rewrite()
	}
	if len(st.unanswered) == len(st.entries) {
		return errFull
	}
	toForget := st.limit/10 + 1
	st.keysByAge = slices.DeleteFunc(st.keysByAge, func(key string) bool {
		e := st.entries[key]
		if toForget == 0 || !e.Answered {
			return false
		}
		toForget--
		delete(st.entries, key)
		delete(st.codes, e.Code)
		return true
	})
	return st.rewrite()
}

// rewrite replaces the file by one with a single line for each entry. Both files
// are closed during the rename, because Windows refuses to rename an open file.
func (st *state) rewrite() error {
	newFile, err := os.OpenFile(st.path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	err = errors.Join(st.writeAll(newFile), newFile.Close())
	if err != nil {
		return err
	}
	errClose := st.close()
	errRename := st.rename(newFile.Name(), st.path)
	if errRename == nil {
		st.lines = len(st.keysByAge)
	}
	// If the rename failed, the old file is still whole, and we go on with it.
	st.file, err = os.OpenFile(st.path, os.O_WRONLY|os.O_APPEND, 0o600)
	return errors.Join(errClose, errRename, err)
}

func (st *state) writeAll(file *os.File) error {
	buffer := bufio.NewWriter(file)
	out := json.NewEncoder(buffer)
	if err := out.Encode(record{Target: st.target}); err != nil {
		return err
	}
	for _, key := range st.keysByAge {
		if err := out.Encode(record{Entry: st.entries[key]}); err != nil {
			return err
		}
	}
	return buffer.Flush()
}

func (st *state) close() error {
	if st.file == nil {
		return nil
	}
	file := st.file
	st.file = nil
	return file.Close()
}
