// Package store keeps small documents across restarts and loss of power: an
// interface, its file implementation, and a versioned envelope for JSON.
// Public packages name [Store] through an alias.
package store

import (
	"bytes"
	"fmt"
	"io/fs"
	"sync"
)

// A Store holds documents by name. A name is a plain file name. Its methods may
// be called concurrently.
type Store interface {
	// Load returns a document, or an error that matches [fs.ErrNotExist].
	Load(name string) ([]byte, error)

	// Save replaces a document. Once it returns nil the document survives loss
	// of power; if it is interrupted, the old or the new one remains, whole.
	Save(name string, data []byte) error

	// SetAside moves a damaged document out of the way without destroying it.
	SetAside(name string) error
}

// Memory returns a Store that lasts as long as the process.
func Memory() Store { return &memory{documents: make(map[string][]byte)} }

type memory struct {
	mu        sync.Mutex
	documents map[string][]byte
}

func (m *memory) Load(name string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	data, ok := m.documents[name]
	if !ok {
		return nil, fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	return bytes.Clone(data), nil
}

func (m *memory) Save(name string, data []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.documents[name] = bytes.Clone(data)
	return nil
}

func (m *memory) SetAside(name string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for n := 1; ; n++ {
		if _, taken := m.documents[asideName(name, n)]; !taken {
			m.documents[asideName(name, n)] = m.documents[name]
			delete(m.documents, name)
			return nil
		}
	}
}

func asideName(name string, n int) string { return fmt.Sprintf("%s.damaged-%d", name, n) }
