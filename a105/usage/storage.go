package usage

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/store"
)

// Choices have a document of their own, so that damage to the records, which
// are written far more often, cannot opt the viewer in.
const (
	choicesName   = "a105-usage-choices.json"
	recordsName   = "a105-usage-records.json"
	formatVersion = 1
)

// A Store keeps documents across restarts; see [secondscreen.Store].
type Store = secondscreen.Store

// DirStore returns a Store in a folder, with files that only their owner can read.
func DirStore(path string) Store { return store.Dir(path) }

var (
	// ErrDamaged reports that the viewer's stored choices have been set aside.
	ErrDamaged = store.ErrDamaged

	// ErrNewer reports a stored document from a later release, left as it is.
	ErrNewer = store.ErrNewer
)

type choicesDoc struct {
	OptOut map[string]bool `json:"optOut"`
}

type recordsDoc struct {
	Records []*record          `json:"records"`
	Servers map[string]*server `json:"servers"`
}

// A record is a Consumption Data Unit and its destination. It never changes.
type record struct {
	Provider    string  `json:"provider"`
	Server      string  `json:"server"`
	NRT         bool    `json:"nrt,omitempty"`
	Number      uint16  `json:"number"` // channelNum or serviceID
	ServiceType uint8   `json:"serviceType,omitempty"`
	Display     Display `json:"usageType,omitempty"`
	TimeShift   bool    `json:"timeShift,omitempty"`
	Interval
	Items []Item `json:"items,omitempty"`
}

func (c *record) size() int {
	data, _ := json.Marshal(c) // fails only past the year 9999
	return len(data)
}

func (r *Recorder) load() error {
	var choices choicesDoc
	var doc recordsDoc
	read := func(name string, v any) error {
		if err := store.LoadJSON(r.store, name, formatVersion, v); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	if err := read(choicesName, &choices); err != nil {
		return err
	}
	err := read(recordsName, &doc)
	if slices.Contains(doc.Records, nil) || compose(doc.Records).Validate() != nil {
		doc, err = recordsDoc{}, store.SetAside(r.store, recordsName, "a record is not valid")
	}
	if errors.Is(err, ErrDamaged) {
		r.log.Warn("usage: starting afresh", "err", err)
	} else if err != nil {
		return err
	}
	maps.Copy(r.optOut, choices.OptOut)
	maps.Copy(r.servers, doc.Servers)
	maps.DeleteFunc(r.servers, func(_ string, s *server) bool { return s == nil })
	for _, c := range doc.Records {
		if r.optOut[c.Provider] {
			r.unsaved.records = true // power failed between the two writes of an opt-out
		} else {
			r.add(c)
		}
	}
	return nil
}

// save writes the documents that have changed. Open sessions are written as if
// they ended now, which is how they stay if power fails.
func (r *Recorder) save() error {
	r.saving.Lock()
	defer r.saving.Unlock()

	r.mu.Lock()
	unsaved := r.unsaved
	r.unsaved.choices, r.unsaved.records = false, false
	var choices choicesDoc
	var doc recordsDoc
	if unsaved.choices {
		choices.OptOut = maps.Clone(r.optOut)
	}
	if unsaved.records {
		doc = r.recordsDoc()
	}
	r.mu.Unlock()

	write := func(name string, v any, again *bool) error {
		err := store.SaveJSON(r.store, name, formatVersion, v)
		if err == nil {
			return nil
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		*again = true
		return fmt.Errorf("usage: %w", err)
	}
	var err error
	if unsaved.choices {
		err = write(choicesName, choices, &r.unsaved.choices)
	}
	if unsaved.records {
		err = errors.Join(err, write(recordsName, doc, &r.unsaved.records))
	}
	return err
}

func (r *Recorder) recordsDoc() recordsDoc {
	doc := recordsDoc{slices.Clone(r.records), map[string]*server{}}
	for url, s := range r.servers {
		doc.Servers[url] = &server{Since: s.Since, Reported: s.Reported}
	}
	for s := range r.sessions {
		if c := s.snapshot(); c != nil && r.used+c.size() <= r.capacity {
			doc.Records = append(doc.Records, c)
		}
	}
	return doc
}

// checkpoint saves the open sessions. It turns those that have lasted a day into
// records, so that a receiver left on one channel still reports.
func (r *Recorder) checkpoint() error {
	return r.change(func() (err error) {
		for s := range r.sessions {
			if s.snapshot() == nil {
				continue
			}
			r.unsaved.records = true
			if time.Since(s.start) >= 24*time.Hour {
				err = errors.Join(err, s.flush())
			}
		}
		return err
	})
}
