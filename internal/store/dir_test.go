package store

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// Only Windows can fail this test and the next.
func TestSaveBesideLoad(t *testing.T) {
	path, text := t.TempDir(), bytes.Repeat([]byte("whole "), 10000)
	writer := Dir(path)
	if err := writer.Save("doc", text); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	var readers sync.WaitGroup
	defer readers.Wait()
	defer stop()
	for _, reader := range []Store{writer, Dir(path)} {
		readers.Go(func() {
			for ctx.Err() == nil {
				if got, err := reader.Load("doc"); err != nil || !bytes.Equal(got, text) {
					t.Errorf("loaded %d bytes: %v", len(got), err)
					return
				}
			}
		})
	}
	for range 20 {
		if err := writer.Save("doc", text); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSaveOutwaitsAnotherReader(t *testing.T) {
	path := t.TempDir()
	f, err := os.Create(filepath.Join(path, "doc"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	time.AfterFunc(100*time.Millisecond, func() { _ = f.Close() })
	if err := Dir(path).Save("doc", []byte("new")); err != nil {
		t.Error(err)
	}
}
