// Package store keeps small documents across restarts and loss of power: an
// interface, its file implementation, a versioned envelope for JSON, and a
// journal for documents that grow.
package store

import (
	"bytes"
	"fmt"
	"io/fs"
	"sync"
)

// A Store has the methods of secondscreen.Store, which says what they must do.
type Store interface {
	Load(name string) ([]byte, error)
	Save(name string, data []byte) error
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

// The endings of the names of a document's copies.
const (
	asideSuffix     = ".damaged-" // and a number
	temporarySuffix = ".tmp"
)

func asideName(name string, n int) string { return fmt.Sprintf("%s"+asideSuffix+"%d", name, n) }
