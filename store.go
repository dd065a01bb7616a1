package secondscreen

import "github.com/secondscreen/secondscreen/internal/store"

// A Store keeps documents, by name, across restarts. Implement it over the
// platform's own storage, or use [DirStore]. A name is a plain file name. The
// methods may be called concurrently. Other packages name it through an alias.
type Store interface {
	// Load returns a document, or an error that matches [io/fs.ErrNotExist].
	Load(name string) ([]byte, error)

	// Save replaces a document. Once it returns nil the document survives loss
	// of power; if it is interrupted, the old or the new one remains, whole.
	Save(name string, data []byte) error

	// SetAside moves a damaged document out of the way without destroying it.
	// Keep it as NAME.damaged-N, with the first free N from 1, so that it can be
	// erased when the viewer opts out of usage reports.
	SetAside(name string) error
}

// DirStore returns a Store that keeps files, readable only by their owner, in
// the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }
