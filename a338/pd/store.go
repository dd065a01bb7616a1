package pd

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/internal/uuid"
)

// A Store keeps documents, by name, across restarts. Implement it over the
// platform's own storage, or use [DirStore]:
//
//	Load(name string) ([]byte, error)    // fs.ErrNotExist if there is none
//	Save(name string, data []byte) error // durable; leaves the old or the new, whole
//	SetAside(name string) error          // moves a damaged document out of the way
type Store = store.Store

// DirStore returns a Store that keeps files, readable only by their owner, in
// the folder at path. It creates the folder when it first saves.
func DirStore(path string) Store { return store.Dir(path) }

// The device's one document, which docs/storage.md describes.
const (
	documentName    = "a338-pd.json"
	documentVersion = 1
)

type document struct {
	UUID          string               `json:"uuid"`
	Registrations []storedRegistration `json:"registrations"`
}

type storedRegistration struct {
	Addr   netip.Addr      `json:"address"`
	Types  []a338.MsgType  `json:"msgTypes"`
	Launch json.RawMessage `json:"launchParams"`
	Seen   time.Time       `json:"lastSeen"`
}

// restored is what a device remembers from its last run.
type restored struct {
	store         Store // nil if nothing may be saved
	uuid          string
	registrations []*registration
}

// restore reads cfg.Store, and gives cfg the stored UUID unless it has one. Only
// a store that cannot be read is an error: no content keeps a TV from starting.
func restore(cfg *Config) (restored, error) {
	if cfg.Store == nil {
		return restored{}, nil
	}
	if _, err := cfg.Store.Load(documentName); errors.Is(err, fs.ErrNotExist) {
		return restored{store: cfg.Store}, nil
	} else if err != nil {
		return restored{}, fmt.Errorf("load %s: %w", documentName, err)
	}
	from, err := load(cfg.Store)
	logger := cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	switch {
	case errors.Is(err, store.ErrDamaged):
		logger.Warn("starting without the stored state", "cause", err)
		return restored{store: cfg.Store}, nil
	case err != nil:
		logger.Warn("starting without the stored state, and saving none", "cause", err)
		return restored{}, nil
	}
	cfg.UUID = cmp.Or(cfg.UUID, from.uuid)
	return from, nil
}

func load(s Store) (restored, error) {
	var doc document
	if err := store.LoadJSON(s, documentName, documentVersion, &doc); err != nil {
		return restored{}, err
	}
	id, err := uuid.Parse(doc.UUID)
	if err != nil {
		return restored{}, store.SetAside(s, documentName, "its uuid is not valid")
	}
	if len(doc.Registrations) > maxRegistrations {
		return restored{}, store.SetAside(s, documentName, "it has too many registrations")
	}
	from := restored{store: s, uuid: id}
	for i, stored := range doc.Registrations {
		r := newRegistration(stored.Addr)
		r.types, r.seen = stored.Types, stored.Seen
		if err = r.launch.UnmarshalJSON(stored.Launch); err == nil {
			r.params, err = r.launch.MarshalJSON()
		}
		if err != nil || !r.addr.IsValid() || len(r.types) == 0 {
			return restored{}, store.SetAside(s, documentName, fmt.Sprintf("registration %d is not valid", i+1))
		}
		from.registrations = append(from.registrations, r)
	}
	return from, nil
}

// A saver writes the document outside Device.mu, so that slow storage never
// holds up an alert.
type saver struct {
	store   Store
	dirty   bool       // guarded by Device.mu
	writing sync.Mutex // keeps an older document from overwriting a newer
}

// save is flush for a caller that carries on: what could not be saved holds
// until the device stops, and is tried again with the next change.
func (d *Device) save() {
	if err := d.flush(); err != nil {
		d.cfg.Logger.Warn("state not saved", "cause", err)
	}
}

// flush returns once every change so far is stored. Callers that wait together
// share one write.
func (d *Device) flush() error {
	s := &d.waker.saver
	if s.store == nil {
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	doc, dirty := d.takeDocument()
	if !dirty {
		return nil
	}
	err := store.SaveJSON(s.store, documentName, documentVersion, doc)
	if err != nil {
		d.mu.Lock()
		s.dirty = true
		d.mu.Unlock()
	}
	return err
}

// takeDocument returns what to store, if that changed since it was last taken.
func (d *Device) takeDocument() (doc document, dirty bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	w := &d.waker
	if !w.saver.dirty {
		return document{}, false
	}
	doc = document{UUID: d.cfg.UUID, Registrations: []storedRegistration{}}
	for _, r := range w.registrations {
		if len(r.present) > 0 {
			w.touch(r)
		}
		doc.Registrations = append(doc.Registrations, storedRegistration{r.addr, slices.Clone(r.types), r.params, r.seen})
	}
	slices.SortFunc(doc.Registrations, func(a, b storedRegistration) int { return a.Addr.Compare(b.Addr) })
	w.saver.dirty = false
	return doc, true
}
