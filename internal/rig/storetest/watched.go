package storetest

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/internal/store"
)

// ErrPowerLost is the error of a [Watched] store that has made its last write.
var ErrPowerLost = errors.New("the power is lost")

// A Watched is a store in memory that can be searched, and can lose its power.
type Watched struct {
	store.Store

	mu    sync.Mutex
	names map[string]bool
	left  int // writes before the power is lost; negative for never
}

// Watch returns a store that holds the files that match the patterns.
func Watch(t *testing.T, patterns ...string) *Watched {
	t.Helper()
	w := &Watched{Store: store.Memory(), names: map[string]bool{}, left: -1}
	for _, pattern := range patterns {
		files, err := filepath.Glob(pattern)
		if len(files) == 0 {
			t.Fatalf("no file matches %s: %v", pattern, err)
		}
		for _, file := range files {
			data, err := os.ReadFile(file)
			if err := errors.Join(err, w.Save(filepath.Base(file), data)); err != nil {
				t.Fatal(err)
			}
		}
	}
	return w
}

// LosePowerAfter lets n more writes succeed, or all if n is negative.
func (w *Watched) LosePowerAfter(n int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.left = n
}

// Save saves a document, or fails with [ErrPowerLost].
func (w *Watched) Save(name string, data []byte) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.left == 0 {
		return ErrPowerLost
	}
	w.left--
	w.names[name] = true
	return w.Store.Save(name, data)
}

// Find returns the names of the documents that contain text.
func (w *Watched) Find(text string) (names []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for name := range w.names {
		if data, err := w.Load(name); err == nil && bytes.Contains(data, []byte(text)) {
			names = append(names, name)
		}
	}
	return names
}
