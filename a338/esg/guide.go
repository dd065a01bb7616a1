package esg

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/faults"
)

const (
	maxGuideFragments = 200_000
	maxGuideSize      = 128 << 20 // bytes of XML
	// maxServices bounds the services that one fragment names, and those that
	// schedule one program. That limits the work of matching fragments to services.
	maxServices = 256
)

// ErrFull reports a fragment that a [Guide] has no room for.
var ErrFull = errors.New("the guide is full")

// A Guide holds the newest version of each fragment, up to 200,000 fragments
// and 128 MiB of XML. The zero value is an empty guide, and a nil Guide reads
// as one.
//
// Any number of goroutines may read a Guide while none changes it; to change
// one that is shared, change a [Guide.Clone]. What its methods return points
// into the guide, and must not be modified.
type Guide struct {
	fragments map[key]*Fragment
	size      int
}

// A key includes the kind because an encoder may number each kind from 1.
type key struct {
	kind Kind
	id   string
}

// Load adds a fragment or a delivery unit, gzipped or not. A delivery
// descriptor is accepted and adds nothing.
//
// A fragment replaces the one of the same kind and ID, unless its version is
// older; versions wrap around. One that has no ID is given a digest of its text
// for one. A fragment that cannot be read, or does not fit, is reported in the
// joined error and costs only itself.
func (g *Guide) Load(data []byte) error {
	data, err := unpack(data)
	if err != nil {
		return err
	}
	if !isUnit(data) {
		f, err := parse(data)
		switch {
		case errors.Is(err, errDescriptor):
			return nil
		case err != nil:
			return fmt.Errorf("esg: %w", err)
		}
		return g.add(f)
	}
	unit, err := parseUnit(data)
	if unit == nil {
		return err
	}
	var refused faults.List
	for _, f := range unit.Fragments {
		if err := g.add(f); err != nil {
			refused.Add(err)
		}
	}
	return errors.Join(err, refused.Err("esg"))
}

func (g *Guide) add(f *Fragment) error {
	if f.ID == "" {
		f.ID = fmt.Sprintf("sha256-%.16x", sha256.Sum256([]byte(f.XML)))
	}
	k := key{f.Kind, f.ID}
	count, size := len(g.fragments)+1, g.size+len(f.XML)
	if old := g.fragments[k]; old != nil {
		if int32(f.Version-old.Version) < 0 {
			return nil
		}
		count, size = count-1, size-len(old.XML)
	}
	switch {
	case len(f.services()) > maxServices:
		return fmt.Errorf("esg: %s names more than %d services", f.label(), maxServices)
	case count > maxGuideFragments || size > maxGuideSize:
		return fmt.Errorf("esg: %s: %w: it holds %d fragments in %d bytes", f.label(), ErrFull, len(g.fragments), g.size)
	case g.fragments == nil:
		g.fragments = make(map[key]*Fragment)
	}
	g.fragments[k], g.size = f, size
	return nil
}

func (g *Guide) all() map[key]*Fragment {
	if g == nil {
		return nil
	}
	return g.fragments
}

// Clone returns a guide that can be changed without affecting g. It is cheap,
// since the two share their fragments.
func (g *Guide) Clone() *Guide {
	if g == nil {
		return new(Guide)
	}
	return &Guide{fragments: maps.Clone(g.fragments), size: g.size}
}

// Prune removes the schedules that were over by t, and the programs that have
// no showing left. A guide that is fed for weeks needs it now and then. Content
// that no schedule has named yet stays.
func (g *Guide) Prune(t time.Time) {
	over := make(map[key]bool)
	note := func(k key, w Window) {
		soFar, seen := over[k]
		over[k] = (soFar || !seen) && !w.Start.IsZero() && !cmp.Or(w.end(), w.Start.Add(openEnded)).After(t)
	}
	for s := range g.showings(func(*Fragment) bool { return true }) {
		note(key{s.source.Kind, s.source.ID}, s.Window)
		note(key{KindContent, s.contentID}, s.Window)
	}
	for k, f := range g.all() {
		if over[k] {
			delete(g.fragments, k)
			g.size -= len(f.XML)
		}
	}
}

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
	scheduled := make(map[key][]string)
	for _, f := range g.all() {
		if f.Kind != KindSchedule {
			continue
		}
		services := g.globalIDs(f)
		for _, slot := range f.Schedule.Slots {
			if k := (key{KindContent, slot.ID}); g.fragments[k] != nil {
				scheduled[k] = union(scheduled[k], services)
			}
		}
	}
	entries := make([]Entry, 0, len(g.all()))
	for k, f := range g.all() {
		entries = append(entries, Entry{f, union(scheduled[k], g.globalIDs(f))})
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		// The kinds happen to be wanted in reverse alphabetical order.
		return cmp.Or(cmp.Compare(b.Kind, a.Kind), cmp.Compare(a.ID, b.ID))
	})
	return entries
}

// globalIDs returns the loaded services that f names, or is.
func (g *Guide) globalIDs(f *Fragment) []string {
	var ids []string
	for _, ref := range f.services() {
		if service := g.fragments[key{KindService, ref.ID}]; service != nil {
			ids = append(ids, cmp.Or(service.Service.GlobalID, service.ID))
		}
	}
	return ids
}

// union adds to a sorted set, of which it keeps the first maxServices.
func union(set, more []string) []string {
	for _, id := range more {
		if i, found := slices.BinarySearch(set, id); !found {
			set = slices.Insert(set, i, id)
		}
	}
	return set[:min(len(set), maxServices)]
}

// Service returns the service with that global ID, or nil. Of several, it
// returns the one with the first fragment ID.
func (g *Guide) Service(globalServiceID string) *Service {
	var first *Fragment
	for _, f := range g.all() {
		if f.Kind == KindService && g.belongs(f, globalServiceID) && (first == nil || f.ID < first.ID) {
			first = f
		}
	}
	if first == nil {
		return nil
	}
	return first.Service
}

func (g *Guide) belongs(f *Fragment, globalServiceID string) bool {
	return slices.Contains(g.globalIDs(f), globalServiceID)
}
