package links

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/store"
)

// A Store keeps documents across restarts; see [secondscreen.Store].
type Store = secondscreen.Store

// DirStore returns a Store that keeps files, readable only by their owner, in
// the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }

var (
	// ErrFull reports that there is no room for another link or application.
	ErrFull = errors.New("no room")

	// ErrDamaged reports an application whose archive is damaged or missing.
	ErrDamaged = store.ErrDamaged

	// ErrNewer reports a store that a later release wrote. It is left as it is.
	ErrNewer = store.ErrNewer
)

// The documents, which docs/storage.md describes.
const (
	listName     = "a105-links.json"
	indexName    = "a105-apps.json"
	storeVersion = 1
)

// load reads a stored list. One that is missing or damaged gives nil, and the
// damage is logged.
func load[T any](s Store, name string, valid func(T) bool, logger *slog.Logger) ([]T, error) {
	var items []T
	err := store.LoadJSON(s, name, storeVersion, &items)
	for _, item := range items {
		if !valid(item) {
			err = store.SetAside(s, name, "it holds an invalid entry")
			break
		}
	}
	switch {
	case err == nil:
		return items, nil
	case errors.Is(err, ErrDamaged):
		if logger != nil {
			logger.Warn("links: starting afresh", "err", err)
		}
	case !errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("links: %w", err)
	}
	return nil, nil
}

// save replaces a stored list. An empty list is written as [], not null, so that
// load can tell it from a missing one.
func save[T any](s Store, name string, items []T) error {
	if err := store.SaveJSON(s, name, storeVersion, append([]T{}, items...)); err != nil {
		return fmt.Errorf("links: %w", err)
	}
	return nil
}

func positive(n, otherwise int) int {
	if n > 0 {
		return n
	}
	return otherwise
}
