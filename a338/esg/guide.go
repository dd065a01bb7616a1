package esg

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a338/internal/catalog"
	"github.com/secondscreen/secondscreen/internal/faults"
)

const (
	maxGuideFragments = 400_000
	maxGuideSize      = 256 << 20 // bytes of XML
	maxServices       = catalog.MaxServices
)

// ErrFull reports a fragment that a [Guide] has no room for.
var ErrFull = errors.New("the guide is full")

// A Guide holds the newest version of each fragment, up to 400,000 fragments
// and 256 MiB of XML. The zero value is an empty guide, and a nil Guide reads
// as one.
//
// Any number of goroutines may read a Guide while none changes it; to change
// one that is shared, change a [Guide.Clone]. What its methods return points
// into the guide, and must not be modified.
type Guide catalog.Catalog

func (g *Guide) catalog() *catalog.Catalog {
	if g == nil {
		return new(catalog.Catalog)
	}
	return (*catalog.Catalog)(g)
}

// Load adds a fragment or a delivery unit, gzipped or not. A delivery
// descriptor is accepted and adds nothing.
//
// A fragment replaces the one of the same kind and ID, unless its version is
// older; versions wrap around. If it has a validFrom, the guide also keeps up to
// two earlier versions for [Guide.At]. One that has no ID is given a digest of
// its text for one. A fragment that cannot be read, does not fit, or is lost
// with the end of its unit is reported in the joined error and costs only itself.
func (g *Guide) Load(data []byte) error {
	data, cut := unpackUnit(data)
	if data == nil && cut != nil {
		return cut
	}
	if isUnit(data) {
		var refused faults.List
		_, err := readUnit(data, g.holds, func(f *Fragment, text []byte) {
			if err := g.add(f, text); err != nil {
				refused.Add(err)
			}
		})
		return errors.Join(cut, err, refused.Err("esg"))
	}
	if g.holds(data) {
		return nil
	}
	f, err := parse(data)
	switch {
	case errors.Is(err, errDescriptor):
		return nil
	case err != nil:
		return fmt.Errorf("esg: %w", err)
	}
	return g.add(f, data)
}

// holds spares most repeats their parse. It only guesses the ID, but compares the
// whole text, so a wrong guess does no harm.
func (g *Guide) holds(text []byte) bool {
	_, rest, _ := bytes.Cut(text, []byte(" id="))
	if len(rest) == 0 {
		return false
	}
	id, _, _ := bytes.Cut(rest[1:], rest[:1])
	return g.catalog().Holds(string(id), text)
}

// add stores f, which was parsed from text.
func (g *Guide) add(f *Fragment, text []byte) error {
	// Only then is parsing f.XML sure to give f again.
	verbatim := f.ID != "" && f.XML == string(text)
	if f.ID == "" {
		f.ID = fmt.Sprintf("sha256-%.16x", sha256.Sum256([]byte(f.XML)))
	}
	c, r := g.catalog(), newRecord(f)
	if !c.Policy().Compact || !verbatim || f.Kind == KindService {
		r.Parsed = f
	}
	if len(r.Services) > maxServices {
		return fmt.Errorf("esg: %s names more than %d services", f.label(), maxServices)
	}
	if c.Policy().Admit != nil {
		if err := c.Policy().Admit(r); err != nil {
			return fmt.Errorf("esg: %s: %w", f.label(), err)
		}
	}
	next := *c
	next.Put(r)
	if next.Len() > maxGuideFragments || next.Size() > maxGuideSize {
		return fmt.Errorf("esg: %s: %w: it holds %d fragments in %d bytes", f.label(), ErrFull, c.Len(), c.Size())
	}
	*c = next
	return nil
}

// newRecord takes from f what links it to other fragments and to times.
func newRecord(f *Fragment) *catalog.Record {
	r := &catalog.Record{ID: f.ID, Version: f.Version, XML: f.XML}
	if !f.ValidFrom.IsZero() {
		r.From = f.ValidFrom.Unix()
	}
	if !f.ValidTo.IsZero() {
		r.To = f.ValidTo.Unix()
	}
	switch f.Kind {
	case KindService:
		r.Kind, r.Services = catalog.Service, []string{cmp.Or(f.Service.GlobalID, f.ID)}
	case KindSchedule:
		r.Kind, r.Services = catalog.Schedule, referenceIDs(f.Schedule.Services)
		r.Slots = make([]catalog.Slot, 0, len(f.Schedule.Slots))
		for _, slot := range f.Schedule.Slots {
			if len(slot.Windows) == 0 {
				r.Slots = append(r.Slots, catalog.Slot{ContentID: slot.ID, Windowless: true})
			}
			for _, w := range slot.Windows {
				r.Slots = append(r.Slots, catalog.Slot{ContentID: slot.ID, Start: w.Start, End: w.End, Duration: w.Duration})
			}
		}
	case KindContent:
		c := f.Content
		r.Kind, r.Services = catalog.Content, referenceIDs(c.Services)
		if !c.Start.IsZero() || c.Length != 0 {
			r.Slots = []catalog.Slot{{ContentID: f.ID, Start: c.Start, End: c.End, Duration: c.Length}}
		}
	}
	return r
}

func referenceIDs(refs []Reference) []string {
	ids := make([]string, len(refs))
	for i, ref := range refs {
		ids[i] = ref.ID
	}
	return ids
}

// fragmentOf returns the fragment that r was made from.
func fragmentOf(r *catalog.Record) *Fragment {
	f, kept := r.Parsed.(*Fragment)
	if !kept {
		f, _ = parse([]byte(r.XML)) // The same text was parsed before.
		f.XML = r.XML
	}
	return f
}

// Clone returns a guide that can be changed without affecting g. It is cheap,
// since the two share their fragments.
func (g *Guide) Clone() *Guide {
	clone := *g.catalog()
	return (*Guide)(&clone)
}

// At returns a clone that reads as the guide is in force at t. A version takes
// over at its validFrom, and a fragment is gone after its validTo. Any other
// guide lists the newest versions, whatever their validity.
func (g *Guide) At(t time.Time) *Guide { return (*Guide)(g.catalog().At(t)) }

// Prune removes the schedules that were over by t, the programs that have no
// showing left, and the fragments whose validTo had passed. A guide that is fed
// for weeks needs it now and then. Content that no schedule has named yet stays.
func (g *Guide) Prune(t time.Time) { g.catalog().Prune(t) }

// An Entry is a fragment of a guide, with the services that it belongs to.
type Entry struct {
	*Fragment
	// GlobalServiceIDs are the services that the fragment belongs to, sorted: those
	// that it names and, for Content, those that schedule it. A service counts
	// once its own fragment is loaded. If that gives no global ID, its ID stands in.
	GlobalServiceIDs []string `json:"globalServiceIds,omitempty"`
}

// Fragments returns the services, then the schedules, then the content, each in
// order of ID.
func (g *Guide) Fragments() []Entry {
	entries := make([]Entry, 0, g.catalog().Len())
	g.catalog().List(func(r *catalog.Record, globalIDs []string) {
		entries = append(entries, Entry{fragmentOf(r), globalIDs})
	})
	return entries
}

// Service returns the service with that global ID, or nil. Of several, it
// returns the one with the first fragment ID.
func (g *Guide) Service(globalServiceID string) *Service {
	if r := g.catalog().Service(globalServiceID); r != nil {
		return fragmentOf(r).Service
	}
	return nil
}
