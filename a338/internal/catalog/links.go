package catalog

import (
	"slices"
	"time"
)

// MaxServices bounds the services that one fragment names, and those that
// schedule one program. That limits the work of matching fragments to services.
const MaxServices = 256

// OpenEnded is the assumed length of a program whose end the guide does not give.
const OpenEnded = 24 * time.Hour

// List calls visit for the services, the schedules and then the content, each
// with the sorted global IDs of the services that name or schedule it.
func (c *Catalog) List(visit func(r *Record, globalIDs []string)) {
	scheduled := make(map[string][]string)
	c.Each(Service, func(r *Record) { visit(r, c.GlobalIDs(r)) })
	c.Each(Schedule, func(r *Record) {
		ids := c.GlobalIDs(r)
		for _, slot := range r.Slots {
			if len(ids) > 0 && c.Get(Content, slot.ContentID) != nil {
				scheduled[slot.ContentID] = union(scheduled[slot.ContentID], ids)
			}
		}
		visit(r, ids)
	})
	c.Each(Content, func(r *Record) { visit(r, union(scheduled[r.ID], c.GlobalIDs(r))) })
}

// GlobalIDs returns the loaded services that r names, or is, sorted.
func (c *Catalog) GlobalIDs(r *Record) []string {
	if r.Kind == Service {
		return r.Services
	}
	var ids []string
	for _, id := range r.Services {
		if service := c.Get(Service, id); service != nil {
			ids = union(ids, service.Services)
		}
	}
	return ids
}

// union joins two sorted sets, and keeps the first MaxServices. It modifies
// neither, so that most fragments can share their service's set.
func union(set, more []string) []string {
	if len(set) == 0 {
		return more
	}
	shared := true
	for _, id := range more {
		if i, found := slices.BinarySearch(set, id); !found && i < MaxServices {
			if shared {
				set, shared = slices.Clone(set), false
			}
			set = slices.Insert(set, i, id)
		}
	}
	return slices.Clip(set[:min(len(set), MaxServices)])
}

// Service returns the first Service fragment with that global ID, or nil.
func (c *Catalog) Service(globalID string) (first *Record) {
	c.Each(Service, func(r *Record) {
		if first == nil && r.Services[0] == globalID {
			first = r
		}
	})
	return first
}

// A Showing is a program's time on the air, and the fragment that says so.
type Showing struct {
	ContentID  string
	Start, End time.Time // zero if not given
	Source     *Record
}

// Over returns when s ends, or is assumed to.
func (s Showing) Over() time.Time {
	if s.End.IsZero() {
		return s.Start.Add(OpenEnded)
	}
	return s.End
}

// Showings visits the windows of the wanted schedules, and the times that wanted
// content gives itself if no schedule names it. A nil wanted takes all.
func (c *Catalog) Showings(wanted func(*Record) bool, visit func(Showing)) {
	scheduled := make(map[string]bool)
	c.Each(Schedule, func(r *Record) {
		if wanted != nil && !wanted(r) {
			return
		}
		for _, slot := range r.Slots {
			if slot.Windowless {
				continue
			}
			if content := c.Get(Content, slot.ContentID); content != nil && len(content.Slots) > 0 {
				scheduled[slot.ContentID] = true
				if slot.Duration == 0 {
					slot.Duration = content.Slots[0].Duration
				}
			}
			visit(slot.showing(r))
		}
	})
	c.Each(Content, func(r *Record) {
		if len(r.Slots) > 0 && !r.Slots[0].Start.IsZero() && !scheduled[r.ID] && (wanted == nil || wanted(r)) {
			visit(r.Slots[0].showing(r))
		}
	})
}

func (s Slot) showing(source *Record) Showing {
	showing := Showing{ContentID: s.ContentID, Start: s.Start, Source: source}
	switch {
	case s.End.After(s.Start):
		showing.End = s.End
	case s.Duration > 0:
		showing.End = s.Start.Add(s.Duration)
	}
	return showing
}

// Prune removes what had expired or been superseded by t, the schedules that were
// over, and the programs that have no showing left.
func (c *Catalog) Prune(t time.Time) {
	over := make(map[*Record]bool) // by the newest version
	note := func(kind Kind, id string, s Showing) {
		r := c.root.find(kind, id)
		soFar, seen := over[r]
		over[r] = (soFar || !seen) && !s.Start.IsZero() && !s.Over().After(t)
	}
	for _, view := range []*Catalog{c.At(time.Time{}), c.At(t)} {
		view.Showings(nil, func(s Showing) {
			note(s.Source.Kind, s.Source.ID, s)
			note(Content, s.ContentID, s)
		})
	}
	c.eachNewest(func(r *Record) {
		if over[r] {
			c.replace(r, nil)
		} else {
			c.replace(r, r.since(t))
		}
	})
}
