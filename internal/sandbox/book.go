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

// A book holds the entries in memory and in a file of JSON lines, where a later
// line replaces an earlier one. Lines are written but not synced: a simulation
// has to outlive its process, not a power cut.
type book struct {
	path  string
	file  *os.File // nil once closed
	lines int
	limit int

	target     *target
	entries    map[string]*entry // by invoiceKey
	oldest     []string          // the keys of entries, oldest first
	codes      map[string]*entry
	unanswered map[string]*entry // by invoiceKey
}

// A record is one line of the file.
type record struct {
	Target *target `json:"target,omitempty"`
	Entry  *entry  `json:"entry,omitempty"`
}

func openBook(path string, log *zap.Logger) (*book, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	b := &book{
		path:       path,
		limit:      maxEntries,
		entries:    map[string]*entry{},
		codes:      map[string]*entry{},
		unanswered: map[string]*entry{},
	}
	if err := b.replay(log); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return b, b.rewrite()
}

func (b *book) replay(log *zap.Logger) error {
	file, err := os.Open(b.path)
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxRecordSize)
	for n := 1; lines.Scan(); n++ {
		var r record
		if err := json.Unmarshal(lines.Bytes(), &r); err != nil {
			log.Warn("skipped an unreadable line of the sandbox's state", zap.String("file", b.path), zap.Int("line", n))
			continue
		}
		b.apply(r)
	}
	return errors.Join(lines.Err(), file.Close())
}

func (b *book) apply(r record) {
	if r.Target != nil {
		b.target = r.Target
	}
	if r.Entry == nil {
		return
	}
	key := invoiceKey(r.Entry.Invoice)
	if b.entries[key] == nil {
		b.oldest = append(b.oldest, key)
	}
	b.entries[key] = r.Entry
	if r.Entry.Code != "" {
		b.codes[r.Entry.Code] = r.Entry
	}
	if r.Entry.Answered {
		delete(b.unanswered, key)
	} else {
		b.unanswered[key] = r.Entry
	}
}

func (b *book) find(invoice string) (entry, bool) {
	return copyOf(b.entries[invoiceKey(invoice)])
}

func (b *book) findCode(code string) (entry, bool) {
	return copyOf(b.codes[code])
}

// copyOf keeps a change out of the book until put has written it.
func copyOf(e *entry) (entry, bool) {
	if e == nil {
		return entry{}, false
	}
	return *e, true
}

func (b *book) put(e entry, to *target) error {
	if b.file == nil {
		return fs.ErrClosed
	}
	if err := b.makeRoom(e.Invoice); err != nil {
		return err
	}
	r := record{Entry: &e}
	if to != b.target {
		r.Target = to
	}
	if err := json.NewEncoder(b.file).Encode(r); err != nil {
		return err
	}
	b.lines++
	b.apply(r)
	return nil
}

// makeRoom bounds the file, and forgets the oldest tenth of the answered
// entries when a new invoice would not fit.
func (b *book) makeRoom(invoice string) error {
	if b.entries[invoiceKey(invoice)] != nil || len(b.entries) < b.limit {
		if b.lines < 4*b.limit {
			return nil
		}
		return b.rewrite()
	}
	if len(b.unanswered) == len(b.entries) {
		return errFull
	}
	quota := b.limit/10 + 1
	b.oldest = slices.DeleteFunc(b.oldest, func(key string) bool {
		e := b.entries[key]
		if quota == 0 || !e.Answered {
			return false
		}
		quota--
		delete(b.entries, key)
		delete(b.codes, e.Code)
		return true
	})
	return b.rewrite()
}

// rewrite replaces the file by one with a single line for each entry.
func (b *book) rewrite() error {
	file, err := os.OpenFile(b.path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	if err = b.dump(file); err == nil {
		err = os.Rename(file.Name(), b.path)
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	err = b.close()
	b.file, b.lines = file, len(b.oldest)
	return err
}

func (b *book) dump(file *os.File) error {
	buffer := bufio.NewWriter(file)
	out := json.NewEncoder(buffer)
	if err := out.Encode(record{Target: b.target}); err != nil {
		return err
	}
	for _, key := range b.oldest {
		if err := out.Encode(record{Entry: b.entries[key]}); err != nil {
			return err
		}
	}
	return buffer.Flush()
}

func (b *book) close() error {
	if b.file == nil {
		return nil
	}
	file := b.file
	b.file = nil
	return file.Close()
}
