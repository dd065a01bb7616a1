package store_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

type document struct {
	N    int    `json:"n"`
	Text string `json:"text,omitempty"`
}

// The checksum is zlib.crc32(b'{"n":7}') in Python.
const seven = `{"version":1,"crc32":2182192376,"data":{"n":7}}` + "\n"

func eachStore(t *testing.T, test func(*testing.T, store.Store)) {
	t.Run("memory", func(t *testing.T) { test(t, store.Memory()) })
	t.Run("dir", func(t *testing.T) { test(t, store.Dir(filepath.Join(t.TempDir(), "new", "state"))) })
}

func save(t *testing.T, s store.Store, text string) {
	t.Helper()
	if err := s.Save("a", []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func checkHolds(t *testing.T, s store.Store, name, want string) {
	t.Helper()
	if got, err := s.Load(name); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", name, got, err, want)
	}
}

func TestStoredForm(t *testing.T) {
	eachStore(t, func(t *testing.T, s store.Store) {
		var got document
		if err := store.LoadJSON(s, "a", 1, &got); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("before saving: %v", err)
		}
		if err := store.SaveJSON(s, "a", 1, document{N: 7}); err != nil {
			t.Fatal(err)
		}
		checkHolds(t, s, "a", seven)
		save(t, s, strings.ReplaceAll(seven, ":", ": "))
		if err := store.LoadJSON(s, "a", 2, &got); err != nil || got.N != 7 {
			t.Errorf("loaded %v, %v", got, err)
		}
	})
}

func TestEachDamagedDocumentIsKeptAside(t *testing.T) {
	eachStore(t, func(t *testing.T, s store.Store) {
		damaged := []string{"", seven[:20], strings.Replace(seven, ":7}", ":8}", 1), `{"version":1,"crc32":223132457,"data":[]}`}
		for _, text := range damaged {
			save(t, s, text)
			got := document{N: 1}
			if err := store.LoadJSON(s, "a", 1, &got); !errors.Is(err, store.ErrDamaged) || got.N != 1 {
				t.Errorf("%q: loaded %v, %v", text, got, err)
			}
			if _, err := s.Load("a"); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%q is still in place: %v", text, err)
			}
		}
		for i, text := range damaged {
			checkHolds(t, s, "a.damaged-"+string(rune('1'+i)), text)
		}
	})
}

func TestNewerDocumentIsLeftAlone(t *testing.T) {
	s, newer := store.Memory(), `{"version":2,"anything":true}`
	save(t, s, newer)
	if err := store.LoadJSON(s, "a", 1, new(document)); !errors.Is(err, store.ErrNewer) {
		t.Errorf("error %v", err)
	}
	checkHolds(t, s, "a", newer)
}

func TestFilesArePrivateAndStayInTheirFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	s := store.Dir(dir)
	save(t, s, "x")
	for _, path := range []string{dir, filepath.Join(dir, "a")} {
		if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	for _, name := range []string{"", "../a", "b/a"} {
		if _, err := s.Load(name); err == nil || s.Save(name, nil) == nil || s.SetAside(name) == nil {
			t.Errorf("the name %q was accepted", name)
		}
	}
}

func TestKilledWriterLeavesTheOldOrTheNew(t *testing.T) {
	text := strings.Repeat("x", 100_000)
	storetest.Kill(t, func(dir string) func(int) error {
		s := store.Dir(dir)
		return func(n int) error { return store.SaveJSON(s, "a", 1, document{n, text}) }
	}, func(dir string, acknowledged int) {
		var got document
		err := store.LoadJSON(store.Dir(dir), "a", 1, &got)
		if err != nil || got.N < acknowledged || got.N > acknowledged+1 || got.Text != text {
			t.Errorf("after write %d: document %d, %v", acknowledged, got.N, err)
		}
		save(t, store.Dir(dir), "a stale temporary file is no obstacle")
	})
}
