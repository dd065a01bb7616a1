package links

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/store"
)

// archiveName matches the name of a stored archive.
var archiveName = regexp.MustCompile(`a105-app-[0-9a-f]{64}\.wgt`)

// Installed is an installed application. It always has an ID: that of its
// config.xml, or else its URL.
type Installed struct {
	Widget
	URL   string    `json:"url"`  // where it came from
	Size  int       `json:"size"` // of the archive, in bytes
	Saved time.Time `json:"saved"`

	// File is the archive's name in [AppsConfig.Dir].
	File string `json:"file"`
}

// App names the application for the engine's Select.
func (i Installed) App() lifecycle.App { return lifecycle.App{Kind: lifecycle.UDO, ID: i.ID} }

// AppsConfig configures [Apps].
type AppsConfig struct {
	// Dir is the folder that holds the applications. It is required, and only
	// one Apps at a time may use it.
	Dir string

	// MaxApps and MaxBytes bound the number of applications and the sum of
	// their archives. Defaults: 100 and 512 MiB.
	MaxApps, MaxBytes int

	// Languages are the viewer's, best first. They apply at installation.
	// Default: the application's own default.
	Languages []string

	// Features are those that the browser offers. An application that requires
	// another is refused with [errors.ErrUnsupported]. Default: none.
	Features []string

	// HTTPClient downloads applications. Default: a client that refuses
	// loopback, private and link-local addresses.
	HTTPClient *http.Client

	// AllowAddr admits addresses that the default client refuses. Default: none.
	AllowAddr func(netip.Addr) bool

	// Logger is warned of a damaged store. Default: none.
	Logger *slog.Logger
}

// Apps is the viewer's packaged applications. It is safe for concurrent use. A
// change is stored before its method returns, and one that fails changes nothing.
type Apps struct {
	cfg   AppsConfig
	store Store

	mu   sync.Mutex
	apps []Installed
}

// NewApps opens the applications in cfg.Dir. A damaged index is set aside with
// its archives. It fails if the index cannot be read, or with [ErrNewer].
func NewApps(cfg AppsConfig) (*Apps, error) {
	if cfg.Dir == "" {
		return nil, errors.New("links: AppsConfig.Dir is empty")
	}
	cfg.MaxApps, cfg.MaxBytes = positive(cfg.MaxApps, 100), positive(cfg.MaxBytes, 512<<20)
	cfg.Languages, cfg.Features = slices.Clone(cfg.Languages), slices.Clone(cfg.Features)
	a := &Apps{cfg: cfg, store: store.Dir(cfg.Dir)}
	var err error
	if a.apps, err = loadIndex(a.store, cfg.Logger); err != nil {
		return nil, err
	}
	for _, name := range a.orphans() {
		if a.apps != nil {
			a.discard(name)
		} else if err := a.store.SetAside(name); err != nil { // the index is lost, so it may be an installed application
			return nil, fmt.Errorf("links: %w", err)
		}
	}
	return a, nil
}

// orphans lists the archives, whole or partly written, that the index lacks.
func (a *Apps) orphans() []string {
	entries, _ := os.ReadDir(a.cfg.Dir) // the folder may not exist yet
	var names []string
	for _, e := range entries {
		name := e.Name()
		if archiveName.MatchString(name) && !strings.Contains(name, ".damaged-") &&
			!slices.ContainsFunc(a.apps, func(i Installed) bool { return i.File == name }) {
			names = append(names, name)
		}
	}
	return names
}

// discard deletes an archive. If it cannot, the next NewApps tries again.
func (a *Apps) discard(name string) { _ = os.Remove(filepath.Join(a.cfg.Dir, name)) }

// Install checks an archive as [ParseWidget] does, and keeps it. uri says where
// it came from: for the broadcast, its Content-Location. A repeat writes nothing.
//
// It replaces an application with the same ID from the same scheme and host. If
// that came from another, the error matches [fs.ErrExist], so that one
// broadcaster cannot take over another's. Past a limit it matches [ErrFull].
func (a *Apps) Install(uri string, archive []byte) (Installed, error) {
	if uri == "" || len(uri) > maxURL {
		return Installed{}, fmt.Errorf("links: an application's URL must have 1 to %d bytes", maxURL)
	}
	w, err := ParseWidget(archive, a.cfg.Languages...)
	if err != nil {
		return Installed{}, err
	}
	for _, feature := range w.Requires {
		if !slices.Contains(a.cfg.Features, feature) {
			return Installed{}, fmt.Errorf("links: the application requires %.80q: %w", feature, errors.ErrUnsupported)
		}
	}
	w.ID = cmp.Or(w.ID, uri)
	app := Installed{Widget: *w, URL: uri, Size: len(archive), Saved: time.Now().UTC(), File: fileName(w.ID, archive)}

	a.mu.Lock()
	defer a.mu.Unlock()
	old, others := a.split(app.ID)
	if old.ID != "" && origin(old.URL) != origin(uri) {
		return Installed{}, fmt.Errorf("links: %.80q was installed from another host: %w", app.ID, fs.ErrExist)
	}
	if a.holds(old, app, archive) {
		return old, nil
	}
	used := int64(app.Size)
	for _, other := range others {
		used += int64(other.Size)
	}
	if len(others) >= a.cfg.MaxApps || used > int64(a.cfg.MaxBytes) {
		return Installed{}, fmt.Errorf("links: %w: the limits are %d applications and %d bytes", ErrFull, a.cfg.MaxApps, a.cfg.MaxBytes)
	}
	if err := a.store.Save(app.File, archive); err != nil {
		return Installed{}, fmt.Errorf("links: %w", err)
	}
	if err := a.commit(append(others, app)); err != nil {
		// The new index may have reached the disk, so its archive stays until
		// the next change or start.
		return Installed{}, err
	}
	return app, nil
}

// holds reports whether app is old again, and its stored archive is intact.
func (a *Apps) holds(old, app Installed, archive []byte) bool {
	if old.File != app.File || old.URL != app.URL || !slices.Equal(old.Locales, app.Locales) {
		return false
	}
	stored, err := a.store.Load(old.File)
	return err == nil && bytes.Equal(stored, archive)
}

// All returns the applications, oldest first. Their slices are shared, and must
// not be modified.
func (a *Apps) All() []Installed {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.apps)
}

// Open returns an application's files, which are held in memory and outlast its
// update or removal. The error matches [fs.ErrNotExist] if there is no such
// application, and [ErrDamaged] if it must be installed again.
func (a *Apps) Open(id string) (fs.FS, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	app, _ := a.split(id)
	if app.ID == "" {
		return nil, fmt.Errorf("links: application %.80q: %w", id, fs.ErrNotExist)
	}
	archive, err := a.store.Load(app.File)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("%s: %w", app.File, ErrDamaged)
	case err == nil && fileName(id, archive) != app.File:
		err = store.SetAside(a.store, app.File, "its checksum is wrong")
	}
	if err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	z, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	return localized{z, app.Locales}, nil
}

// Remove deletes an application, if it is installed.
func (a *Apps) Remove(id string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	_, others := a.split(id)
	return a.commit(others)
}

// split returns the application with that ID, or the zero one, and the others.
func (a *Apps) split(id string) (found Installed, others []Installed) {
	for _, app := range a.apps {
		if app.ID == id {
			found = app
		} else {
			others = append(others, app)
		}
	}
	return found, others
}

// commit saves the index, and only then deletes the archives that have left it.
func (a *Apps) commit(next []Installed) error {
	// An empty index is written as [], not null, so that NewApps can tell it from a
	// missing one.
	if err := store.SaveJSON(a.store, indexName, indexVersion, append([]Installed{}, next...)); err != nil {
		return fmt.Errorf("links: %w", err)
	}
	a.apps = next
	for _, name := range a.orphans() {
		a.discard(name)
	}
	return nil
}

// fileName names an archive by its digest. So the name serves as a checksum, and
// an update never overwrites the archive that it replaces.
func fileName(id string, archive []byte) string {
	h := sha256.New()
	h.Write([]byte(id + "\x00"))
	h.Write(archive)
	return fmt.Sprintf("a105-app-%x.wgt", h.Sum(nil))
}

func origin(uri string) string {
	if u, err := url.Parse(uri); err == nil && u.Host != "" {
		return u.Scheme + "://" + strings.ToLower(u.Host)
	}
	return uri
}
