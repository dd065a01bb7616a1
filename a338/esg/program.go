package esg

import (
	"cmp"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338/internal/catalog"
)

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
// overlap, the one that started last is on. It goes by the fragments that are
// valid at that time.
func (g *Guide) NowNext(globalServiceID string, at time.Time) (now, next *Program) {
	g = g.At(at)
	for _, s := range g.showings(globalServiceID) {
		if s.Start.After(at) {
			next = &Program{ContentID: s.ContentID, Start: s.Start, End: s.End}
			break
		}
		if at.Before(s.Over()) {
			now = &Program{ContentID: s.ContentID, Start: s.Start, End: s.End}
		}
	}
	g.describe(now)
	g.describe(next)
	return now, next
}

// Programs returns all that a service shows, in order of time. Of showings that
// start together, as when two schedules both list the one that spans midnight,
// it keeps that of the schedule with the highest version, and then ID.
func (g *Guide) Programs(globalServiceID string) []Program {
	showings := g.showings(globalServiceID)
	programs := make([]Program, len(showings))
	for i, s := range showings {
		programs[i] = Program{ContentID: s.ContentID, Start: s.Start, End: s.End}
		g.describe(&programs[i])
	}
	return programs
}

// describe fills in the content of p, which may be nil.
func (g *Guide) describe(p *Program) {
	if p == nil {
		return
	}
	if r := g.catalog().Get(catalog.Content, p.ContentID); r != nil {
		p.Content = *fragmentOf(r).Content
	}
}

// showings returns the times of [Guide.Programs].
func (g *Guide) showings(globalServiceID string) []catalog.Showing {
	var showings []catalog.Showing
	c := g.catalog()
	belongs := func(r *catalog.Record) bool { return slices.Contains(c.GlobalIDs(r), globalServiceID) }
	c.Showings(belongs, func(s catalog.Showing) {
		if !s.Start.IsZero() {
			showings = append(showings, s)
		}
	})
	slices.SortStableFunc(showings, func(a, b catalog.Showing) int {
		return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.Source.Kind, b.Source.Kind),
			cmp.Compare(b.Source.Version, a.Source.Version), cmp.Compare(b.Source.ID, a.Source.ID))
	})
	showings = slices.CompactFunc(showings, func(a, b catalog.Showing) bool { return a.Start.Equal(b.Start) })
	for i := 1; i < len(showings); i++ {
		if showings[i-1].End.IsZero() {
			showings[i-1].End = showings[i].Start
		}
	}
	return showings
}
