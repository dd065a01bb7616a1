package store

import (
	"bytes"
	"errors"
	"io/fs"
	"testing"
)

func FuzzLoadJSON(f *testing.F) {
	for version := range 3 {
		s := Memory()
		err := SaveJSON(s, "doc", version, map[string][]int{"a": {1}})
		seed, loadErr := s.Load("doc")
		if err := errors.Join(err, loadErr); err != nil {
			f.Fatal(err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s := Memory()
		if err := s.Save("doc", data); err != nil {
			t.Fatal(err)
		}
		var value map[string][]int
		err := LoadJSON(s, "doc", 1, &value)
		left, loadErr := s.Load("doc")
		switch {
		case err != nil && value != nil:
			t.Errorf("%v, yet the value became %v", err, value)
		case errors.Is(err, ErrDamaged):
			if !errors.Is(loadErr, fs.ErrNotExist) {
				t.Error("a damaged document was not set aside")
			}
		case err != nil && !errors.Is(err, ErrNewer), !bytes.Equal(left, data):
			t.Errorf("%v, and the document became %q", err, left)
		}
	})
}
