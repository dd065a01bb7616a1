package links

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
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
	listVersion  = 2
	indexVersion = 1
)

// loadIndex reads the index of applications. One that is missing or damaged gives
// nil.
func loadIndex(s Store, logger *slog.Logger) ([]Installed, error) {
	var apps []Installed
	err := store.LoadJSON(s, indexName, indexVersion, &apps)
	if slices.ContainsFunc(apps, func(i Installed) bool {
		return i.ID == "" || i.Size <= 0 || i.File == "" || archiveName.FindString(i.File) != i.File
	}) {
		apps, err = nil, store.SetAside(s, indexName, "it holds an invalid entry")
	}
	return apps, fatal(err, logger)
}

// fatal returns an error of loading, unless a document was merely missing or
// damaged. Damage is logged.
func fatal(err error, logger *slog.Logger) error {
	switch {
	case errors.Is(err, ErrDamaged):
		redact.Logger(logger).Warn("links: starting without a damaged document", "err", err)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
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
