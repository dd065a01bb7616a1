package usage

import (
	"bytes"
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
	choicesName    = "a105-usage-choices.json"
	choicesVersion = 1
	recordsName    = "a105-usage-records.json"
	recordsVersion = 2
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

// A recordsDoc is the stored records, or one change to them in the journal.
type recordsDoc struct {
	Records []*record          `json:"records,omitempty"` // a change adds these
	Servers map[string]*server `json:"servers,omitempty"` // and these
	Dropped map[string]int     `json:"dropped,omitempty"` // then drops so many of each server's oldest records
	Open    []*record          `json:"open,omitempty"`    // and replaces the open sessions
}

// unsaved is what the store has yet to be told.
type unsaved struct {
	choices   bool
	leftovers bool       // the set-aside and temporary files must go
	records   bool       // they have changed
	change    recordsDoc // how, unless erased
	erased    bool       // some must leave the store, so it is written anew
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

	thisRun bool // it was dated by the clock as that is now; see followClock
}

func (c *record) size() int {
	data, _ := json.Marshal(c) // fails only past the year 9999
	return len(data)
}

func (r *Recorder) load() error {
	var choices choicesDoc
	if err := store.LoadJSON(r.store, choicesName, choicesVersion, &choices); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	maps.Copy(r.optOut, choices.OptOut)

	var first recordsDoc
	journal, changes, err := store.OpenJournal[recordsDoc](r.store, recordsName, recordsVersion, &first)
	docs := append([]recordsDoc{first}, changes...)
	var all []*record
	for _, doc := range docs {
		all = append(append(all, doc.Records...), doc.Open...)
	}
	if journal != nil && (slices.Contains(all, nil) || compose(all).Validate() != nil) {
		docs, all, err = []recordsDoc{{}}, nil, journal.SetAside("a record is not valid")
	}
	if errors.Is(err, ErrDamaged) {
		r.log.Warn("usage: starting without some records", "err", err)
	} else if err != nil {
		return err
	}
	r.journal = journal
	r.replay(docs)
	if refused := func(c *record) bool { return r.optOut[c.Provider] }; slices.ContainsFunc(all, refused) {
		r.withdraw(refused) // power failed between the two writes of an opt-out
	}
	if err := journal.EraseLeftovers(r.namesRefused); err != nil {
		r.log.Warn("usage: a refused provider's records may be left", "err", err)
	}
	return nil
}

// namesRefused reports whether a file names a provider that the viewer has refused.
func (r *Recorder) namesRefused(file []byte) bool {
	for provider, out := range r.optOut {
		if name, _ := json.Marshal(provider); out && bytes.Contains(file, name) { // A string always encodes.
			return true
		}
	}
	return false
}

// replay takes the stored records, and then each change to them.
func (r *Recorder) replay(docs []recordsDoc) {
	dropped := map[string]int{}
	for _, doc := range docs {
		maps.Copy(r.servers, doc.Servers)
		for url, n := range doc.Dropped {
			dropped[url] += n
		}
	}
	maps.DeleteFunc(r.servers, func(_ string, s *server) bool { return s == nil })
	for _, doc := range docs {
		for _, c := range doc.Records {
			if dropped[c.Server] > 0 {
				dropped[c.Server]--
			} else {
				r.add(c)
			}
		}
	}
	// Those are stored already. The sessions that were open become records now.
	r.unsaved.change = recordsDoc{}
	for _, c := range docs[len(docs)-1].Open {
		r.add(c)
	}
}

// save writes what has changed.
func (r *Recorder) save() error {
	r.saving.Lock()
	defer r.saving.Unlock()

	r.mu.Lock()
	pending := r.unsaved
	r.unsaved.choices, r.unsaved.leftovers = false, false
	var choices choicesDoc
	if pending.choices {
		choices.OptOut = maps.Clone(r.optOut)
	}
	if pending.records {
		r.unsaved, pending.change.Open = unsaved{}, r.openRecords()
	}
	r.mu.Unlock()

	var leftoversErr, choicesErr, recordsErr error
	if pending.leftovers { // first, so that none outlives a saved opt-out
		leftoversErr = r.journal.EraseLeftovers(func([]byte) bool { return true })
	}
	if pending.choices {
		choicesErr = store.SaveJSON(r.store, choicesName, choicesVersion, choices)
	}
	if pending.records && pending.erased {
		recordsErr = r.journal.Rewrite(r.takeAll())
	} else if pending.records {
		recordsErr = r.journal.Append(pending.change, r.takeAll)
	}
	err := errors.Join(leftoversErr, choicesErr, recordsErr)
	if err == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if leftoversErr != nil {
		r.unsaved.leftovers = true
	}
	if choicesErr != nil {
		r.unsaved.choices = true
	}
	if recordsErr != nil {
		r.unsaved.records, r.unsaved.erased = true, true
	}
	return fmt.Errorf("usage: %w", err)
}

// takeAll returns the whole document, and so leaves no change to be saved.
func (r *Recorder) takeAll() any {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unsaved = unsaved{choices: r.unsaved.choices, leftovers: r.unsaved.leftovers}
	doc := recordsDoc{Records: slices.Clone(r.records), Servers: map[string]*server{}, Open: r.openRecords()}
	for url, s := range r.servers {
		doc.Servers[url] = &server{Since: s.Since, Reported: s.Reported}
	}
	return doc
}

// openRecords returns the open sessions as if they ended now, which is how they
// stay if power fails.
func (r *Recorder) openRecords() (open []*record) {
	for s := range r.sessions {
		if c := s.snapshot(); c != nil && r.used+c.size() <= r.capacity {
			open = append(open, c)
		}
	}
	return open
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
