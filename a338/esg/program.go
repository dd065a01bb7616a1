package esg

import (
	"cmp"
	"iter"
	"slices"
	"time"
)

// openEnded is the assumed length of a program whose end the guide does not give.
const openEnded = 24 * time.Hour

// A Program is one showing of some content on a service.
type Program struct {
	ContentID string    `json:"contentId"`
	Start     time.Time `json:"start"`
	// End is zero if the guide gives no end or length and lists nothing later.
	End time.Time `json:"end,omitzero"`
	// Content is empty if its fragment is not loaded.
	Content Content `json:"content,omitzero"`
}

// Title returns the program's name for a reader of langs, which are language
// tags in order of preference. It is "" for a nil Program.
func (p *Program) Title(langs ...string) string {
	if p == nil {
		return ""
	}
	return p.Content.Name.Pick(langs...)
}

// NowNext returns the program that a service shows at the given time and the
// first to start after it. Either is nil if the guide has none. Where programs
// overlap, the one that started last is on.
func (g *Guide) NowNext(globalServiceID string, at time.Time) (now, next *Program) {
	for _, p := range g.Programs(globalServiceID) {
		if p.Start.After(at) {
			return now, &p
		}
		if at.Before(cmp.Or(p.End, p.Start.Add(openEnded))) {
			now = &p
		}
	}
	return now, nil
}

// Programs returns all that a service shows, in order of time. Of showings that
// start together, as when two schedules both list the one that spans midnight,
// it keeps that of the schedule with the highest version, and then ID.
func (g *Guide) Programs(globalServiceID string) []Program {
	showings := slices.Collect(g.showings(func(f *Fragment) bool { return g.belongs(f, globalServiceID) }))
	showings = slices.DeleteFunc(showings, func(s showing) bool { return s.Start.IsZero() })
	slices.SortStableFunc(showings, func(a, b showing) int {
		return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(b.source.Kind, a.source.Kind),
			cmp.Compare(b.source.Version, a.source.Version), cmp.Compare(b.source.ID, a.source.ID))
	})
	showings = slices.CompactFunc(showings, func(a, b showing) bool { return a.Start.Equal(b.Start) })
	programs := make([]Program, len(showings))
	for i, s := range showings {
		p := Program{ContentID: s.contentID, Start: s.Start, End: s.end()}
		if f := g.fragments[key{KindContent, s.contentID}]; f != nil {
			p.Content = *f.Content
		}
		if p.End.IsZero() && i+1 < len(showings) {
			p.End = showings[i+1].Start
		}
		programs[i] = p
	}
	return programs
}

// A showing is a window, with what it shows and the fragment that says so.
type showing struct {
	Window
	contentID string
	source    *Fragment
}

// showings yields the windows of the wanted schedules, and the times that wanted
// content gives itself if no schedule names it.
func (g *Guide) showings(wanted func(*Fragment) bool) iter.Seq[showing] {
	return func(yield func(showing) bool) {
		scheduled := make(map[string]bool)
		for _, f := range g.all() {
			if f.Kind != KindSchedule || !wanted(f) {
				continue
			}
			for _, slot := range f.Schedule.Slots {
				content := g.fragments[key{KindContent, slot.ID}]
				for _, w := range slot.Windows {
					scheduled[slot.ID] = true
					if w.Duration == 0 && content != nil {
						w.Duration = content.Content.Length
					}
					if !yield(showing{w, slot.ID, f}) {
						return
					}
				}
			}
		}
		for _, f := range g.all() {
			if c := f.Content; c != nil && !c.Start.IsZero() && !scheduled[f.ID] && wanted(f) {
				if !yield(showing{Window{Start: c.Start, End: c.End, Duration: c.Length}, f.ID, f}) {
					return
				}
			}
		}
	}
}

// end returns the zero time if w gives no end after its start.
func (w Window) end() time.Time {
	switch {
	case w.End.After(w.Start):
		return w.End
	case w.Duration > 0:
		return w.Start.Add(w.Duration)
	}
	return time.Time{}
}
