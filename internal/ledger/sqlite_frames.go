package ledger

import (
	"encoding/binary"
	"errors"
	"unsafe"

	"modernc.org/libc"
	sqlite3 "modernc.org/sqlite/lib"
)

// SQLite writes each page of a commit to its log as a frame, in two calls to the kernel: a
// header, then the page. Those calls cost more than the sync that follows. So during a commit,
// and only then, the log's file has methods of ours, which join the frames into a few writes.
//
// Nothing is held back once the frame that commits has been given, nor across a read or a sync. So all
// is in the file before SQLite syncs it or shows it to a reader, and a full disk still fails the commit.

const (
	frameHeaderSize = 24
	// joinedSize is below the 128 KiB that SQLite's own method takes at once.
	joinedSize = 124 << 10
)

// frameJoiner lives in C's memory. SQLite knows it as the file's methods, so those come first.
type frameJoiner struct {
	methods sqlite3.Tsqlite3_io_methods
	// own are the file's own methods.
	own uintptr
	// held is the length of what bytes has for the file at offset.
	held   int32
	offset int64
	// committing says that the header of the frame that commits has come.
	committing bool
	bytes      [joinedSize]byte
}

type (
	// bytesMethod reads or writes.
	bytesMethod = func(tls *libc.TLS, file, data uintptr, size int32, offset int64) int32
	syncMethod  = func(tls *libc.TLS, file uintptr, flags int32) int32
)

var errFramesHeld = errors.New("a commit ended before it was all written to the log")

// joiningFrames runs commit with the frames joined.
func (c *native) joiningFrames(commit func() error) error {
	if c.joiner == 0 {
		c.joiner = libc.Xcalloc(c.tls, 1, libc.Tsize_t(unsafe.Sizeof(frameJoiner{})))
	}
	file, j := c.logFile(), at[frameJoiner](c.joiner)
	if file == nil || j == nil || file.FpMethods == 0 {
		return commit()
	}
	j.own, j.held, j.committing = file.FpMethods, 0, false
	j.methods = *at[sqlite3.Tsqlite3_io_methods](j.own)
	j.methods.FxWrite, j.methods.FxRead, j.methods.FxSync = toC(joinWrite), toC(joinRead), toC(joinSync)

	file.FpMethods = c.joiner
	defer func() {
		if file.FpMethods == c.joiner { // a rollback journal, unlike a log, would be closed by now
			file.FpMethods = j.own
		}
	}()
	err := commit()
	if err == nil && j.held > 0 {
		return errFramesHeld
	}
	return err
}

func (c *native) logFile() *sqlite3.Tsqlite3_file {
	address, _ := c.create("main", func(name, result uintptr) int32 {
		return sqlite3.Xsqlite3_file_control(c.tls, c.handle, name, sqlite3.SQLITE_FCNTL_JOURNAL_POINTER, result)
	})
	return at[sqlite3.Tsqlite3_file](address)
}

func joinerOf(file uintptr) *frameJoiner {
	return at[frameJoiner](at[sqlite3.Tsqlite3_file](file).FpMethods)
}

func joinWrite(tls *libc.TLS, file, data uintptr, size int32, offset int64) int32 {
	j := joinerOf(file)
	if offset != j.offset+int64(j.held) || j.held+size > joinedSize {
		if code := j.flush(tls, file); code != sqlite3.SQLITE_OK {
			return code
		}
		j.offset = offset
	}
	piece := libc.GoBytes(data, int(size)) // at most a page, of 64 KiB
	j.held += int32(copy(j.bytes[j.held:], piece))
	if j.committing {
		return j.flush(tls, file)
	}
	// A header's second number is the database's size if the frame commits, and otherwise 0.
	j.committing = size == frameHeaderSize && binary.BigEndian.Uint32(piece[4:]) != 0
	return sqlite3.SQLITE_OK
}

func joinRead(tls *libc.TLS, file, data uintptr, size int32, offset int64) int32 {
	j := joinerOf(file)
	if code := j.flush(tls, file); code != sqlite3.SQLITE_OK {
		return code
	}
	return fromC[bytesMethod](at[sqlite3.Tsqlite3_io_methods](j.own).FxRead)(tls, file, data, size, offset)
}

func joinSync(tls *libc.TLS, file uintptr, flags int32) int32 {
	j := joinerOf(file)
	if code := j.flush(tls, file); code != sqlite3.SQLITE_OK {
		return code
	}
	return fromC[syncMethod](at[sqlite3.Tsqlite3_io_methods](j.own).FxSync)(tls, file, flags)
}

func (j *frameJoiner) flush(tls *libc.TLS, file uintptr) int32 {
	size, offset := j.held, j.offset
	if size == 0 {
		return sqlite3.SQLITE_OK
	}
	j.held, j.offset = 0, offset+int64(size)
	write := fromC[bytesMethod](at[sqlite3.Tsqlite3_io_methods](j.own).FxWrite)
	return write(tls, file, uintptr(unsafe.Pointer(&j.bytes)), size, offset)
}

// at is the T at an address in C's memory.
func at[T any](address uintptr) *T { return *(**T)(unsafe.Pointer(&address)) }

// toC and fromC convert a function that is no closure, as modernc.org/sqlite does for its callbacks.
func toC[F any](f F) uintptr { return *(*uintptr)(unsafe.Pointer(&f)) }

func fromC[F any](pointer uintptr) F { return *(*F)(unsafe.Pointer(&pointer)) }
