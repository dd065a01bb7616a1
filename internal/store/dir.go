package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
)

// Dir returns a Store with one file for each document in the folder at path,
// which it creates when it first saves. Only their owner can read them. A
// document that is set aside becomes NAME.damaged-N. One Store at a time may
// write a document.
func Dir(path string) Store { return &dir{path: path} }

type dir struct {
	path string
	mu   sync.Mutex // serialises changes, so a document needs one temporary name
}

func (d *dir) file(name string) (string, error) {
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return "", fmt.Errorf("%q is not a plain file name", name)
	}
	return filepath.Join(d.path, name), nil
}

func (d *dir) Load(name string) ([]byte, error) {
	file, err := d.file(name)
	if err != nil {
		return nil, err
	}
	return readFile(file)
}

func (d *dir) Save(name string, data []byte) error {
	file, err := d.file(name)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := makeDir(d.path); err != nil {
		return err
	}
	temporary := file + temporarySuffix
	_ = os.Remove(temporary) // left by an interrupted save, if it is there at all
	if err = writeNew(temporary, data); err == nil {
		err = rename(temporary, file)
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error is the cause
		return err
	}
	return SyncDir(d.path)
}

func (d *dir) SetAside(name string) error {
	file, err := d.file(name)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for n := 1; ; n++ {
		switch _, err := os.Lstat(asideName(file, n)); {
		case errors.Is(err, fs.ErrNotExist):
			if err := rename(file, asideName(file, n)); err != nil {
				return err
			}
			return SyncDir(d.path)
		case err != nil:
			return err
		}
	}
}

// makeDir creates the missing folders of path, durably.
func makeDir(path string) error {
	_, err := os.Stat(path)
	parent := filepath.Dir(filepath.Clean(path))
	if !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	return SyncDir(parent)
}

func writeNew(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}

// SyncDir makes the names in a folder survive loss of power.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // A folder cannot be flushed there.
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
