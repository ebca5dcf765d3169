package sandbox

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/zap"
)

// renameAsWindowsDoes refuses a file that this process has open. Only Linux lists those.
func renameAsWindowsDoes(from, to string) error {
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, descriptor := range descriptors {
		file, _ := os.Readlink(descriptor)
		if file == from || file == to {
			return errors.New(file + " is open")
		}
	}
	return os.Rename(from, to)
}

func TestTheStateFileIsClosedWhileItIsReplaced(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(t.TempDir(), "state.jsonl")
	st, err := openState(path, zap.NewNop())
	must(err)
	must(st.put(entry{Invoice: "1"}, nil))
	st.rename = renameAsWindowsDoes
	must(st.rewrite())
	must(st.put(entry{Invoice: "2"}, nil))

	st.rename = func(string, string) error { return errors.New("refused") }
	wantErr(t, st.rewrite(), "refused")
	must(st.put(entry{Invoice: "3"}, nil))
	must(st.close())

	st, err = openState(path, zap.NewNop())
	must(err)
	if len(st.entries) != 3 {
		t.Errorf("%d of 3 entries were kept", len(st.entries))
	}
	must(st.close())
}
