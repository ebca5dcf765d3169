package ledger

import (
	"errors"
	"fmt"
	"slices"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// native is a connection through SQLite's own API, for the writer alone. The driver
// for database/sql looks up each column's name and type at every query, and allocates
// for each value.
type native struct {
	tls      *libc.TLS
	handle   uintptr
	prepared map[shape]uintptr
	// current is the statement whose row Scan reads.
	current uintptr
	// joiner is the address of a frameJoiner, from the first commit on.
	joiner uintptr
}

type nativeError struct {
	code    int
	message string
}

func (e *nativeError) Error() string { return fmt.Sprintf("%s (%d)", e.message, e.code) }

const (
	pointerSize = 8
	// transient has SQLite copy a value, so that its memory can be given back at once.
	transient = ^uintptr(0)
	// maxPrepared bounds the statements that are kept, as each set of changed columns makes one.
	maxPrepared = 256
)

// withC calls use with a copy of text that C can read, ended by a NUL.
func withC(c *native, text string, use func(uintptr) int32) int32 {
	// A large piece would stay with the stack for good.
	if size := len(text) + 1; size <= 4<<10 {
		memory := c.tls.Alloc(size)
		defer c.tls.Free(size)
		bytes := libc.GoBytes(memory, size)
		bytes[copy(bytes, text)] = 0
		return use(memory)
	}
	memory, err := libc.CString(text)
	if err != nil {
		return sqlite3.SQLITE_NOMEM
	}
	defer libc.Xfree(c.tls, memory)
	return use(memory)
}

// create calls a function that takes a text and stores a new object's address.
func (c *native) create(text string, call func(text, result uintptr) int32) (made uintptr, code int32) {
	result := c.tls.Alloc(pointerSize)
	defer c.tls.Free(pointerSize)
	clear(libc.GoBytes(result, pointerSize))
	code = withC(c, text, func(text uintptr) int32 { return call(text, result) })
	return libc.AtomicLoadPUintptr(result), code
}

func openNative(uri string) (*native, error) {
	c := &native{tls: libc.NewTLS(), prepared: map[shape]uintptr{}}
	var code int32
	c.handle, code = c.create(uri, func(name, result uintptr) int32 {
		const flags = sqlite3.SQLITE_OPEN_READWRITE | sqlite3.SQLITE_OPEN_NOMUTEX | sqlite3.SQLITE_OPEN_URI
		return sqlite3.Xsqlite3_open_v2(c.tls, name, result, flags, 0)
	})
	if err := c.fault(code); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *native) fault(code int32) error {
	if code == sqlite3.SQLITE_OK {
		return nil
	}
	err := &nativeError{int(code & 0xff), libc.GoString(sqlite3.Xsqlite3_errmsg(c.tls, c.handle))}
	ofAJob := []int{sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_MISMATCH,
		sqlite3.SQLITE_CORRUPT}
	if slices.Contains(ofAJob, err.code) {
		return fmt.Errorf("%w: %w", errBadJob, err)
	}
	return err
}

func (c *native) forgetPrepared() {
	for _, prepared := range c.prepared {
		sqlite3.Xsqlite3_finalize(c.tls, prepared)
	}
	clear(c.prepared)
}

func (c *native) close() {
	c.forgetPrepared()
	sqlite3.Xsqlite3_close_v2(c.tls, c.handle)
	libc.Xfree(c.tls, c.joiner)
	c.tls.Close()
}

// configure sets an option whose refusal is no reason to stop.
func (c *native) configure(option int32, values ...any) {
	arguments := libc.NewVaList(values...)
	defer libc.Xfree(c.tls, arguments)
	sqlite3.Xsqlite3_db_config(c.tls, c.handle, option, arguments)
}

func (c *native) keepLogOnClose() {
	c.configure(sqlite3.SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, int32(1), uintptr(0))
}

// reserveMemory enlarges SQLite's lookaside, and must come before any statement. What the
// connection keeps for good fills the usual 40 slots, and each step would then go to an allocator that all connections lock.
func (c *native) reserveMemory() {
	const slotSize, slots = 1200, 512
	c.configure(sqlite3.SQLITE_DBCONFIG_LOOKASIDE, uintptr(0), int32(slotSize), int32(slots))
}

func (c *native) inTransaction() bool { return sqlite3.Xsqlite3_get_autocommit(c.tls, c.handle) == 0 }

// script runs statements that take no values.
func (c *native) script(sql string) error {
	return c.fault(withC(c, sql, func(text uintptr) int32 {
		return sqlite3.Xsqlite3_exec(c.tls, c.handle, text, 0, 0, 0)
	}))
}

func (c *native) prepare(of shape) (uintptr, error) {
	if prepared, kept := c.prepared[of]; kept {
		return prepared, nil
	}
	if len(c.prepared) >= maxPrepared {
		c.forgetPrepared()
	}
	prepared, code := c.create(of.spell(), func(text, result uintptr) int32 {
		return sqlite3.Xsqlite3_prepare_v3(c.tls, c.handle, text, -1, sqlite3.SQLITE_PREPARE_PERSISTENT, result, 0)
	})
	if code == sqlite3.SQLITE_OK {
		c.prepared[of] = prepared
	}
	return prepared, c.fault(code)
}

func (c *native) run(statements ...*statement) (err error) {
	for _, s := range statements {
		var next shape
		for done, width := 0, s.width(); done < s.sets; done += next.sets {
			if fitting := shapeFor(s.sql, s.sets-done); fitting != next {
				next = fitting
				if c.current, err = c.prepare(next); err != nil {
					return err
				}
			}
			if err := c.step(s.scan, s.values[done*width:(done+next.sets)*width]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *native) step(scan scanner, values []value) error {
	defer sqlite3.Xsqlite3_reset(c.tls, c.current)
	for i, v := range values {
		if err := c.fault(c.bind(int32(i+1), v)); err != nil {
			return err
		}
	}
	for {
		switch code := sqlite3.Xsqlite3_step(c.tls, c.current); code {
		case sqlite3.SQLITE_DONE:
			return nil
		case sqlite3.SQLITE_ROW:
			if err := scan(c); err != nil {
				return blameRow(err)
			}
		default:
			return c.fault(code)
		}
	}
}

// blameRow marks a row that cannot be read as the fault of the job that wanted it.
func blameRow(err error) error {
	if errors.Is(err, errNewer) || errors.Is(err, errStale) {
		return err
	}
	return fmt.Errorf("%w: %w", errBadJob, err)
}

func (c *native) bind(index int32, v value) int32 {
	if v.kind == numberValue {
		return sqlite3.Xsqlite3_bind_int64(c.tls, c.current, index, v.number)
	}
	bind := sqlite3.Xsqlite3_bind_text
	if v.kind == blobValue {
		bind = sqlite3.Xsqlite3_bind_blob
	}
	return withC(c, v.text, func(memory uintptr) int32 {
		return bind(c.tls, c.current, index, memory, int32(len(v.text)), transient)
	})
}

// Scan reads the first columns of the current row.
func (c *native) Scan(dest ...any) error {
	for i, target := range dest {
		switch index := int32(i); target := target.(type) {
		case *int64:
			*target = sqlite3.Xsqlite3_column_int64(c.tls, c.current, index)
		case *int:
			*target = int(sqlite3.Xsqlite3_column_int64(c.tls, c.current, index))
		case *string:
			if text := c.bytes(index); string(text) != *target { // most rows repeat a status or a currency
				*target = string(text)
			}
		case *[]byte:
			*target = slices.Clone(c.bytes(index))
		default:
			return fmt.Errorf("a column cannot be read into a %T", target)
		}
	}
	return nil
}

// bytes are SQLite's own, and good until the next step.
func (c *native) bytes(index int32) []byte {
	memory := sqlite3.Xsqlite3_column_blob(c.tls, c.current, index)
	return libc.GoBytes(memory, int(sqlite3.Xsqlite3_column_bytes(c.tls, c.current, index)))
}
