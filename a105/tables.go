package a105

import (
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

var errNoTable = errors.New("a105: no table, or one that names no segment")

// LoadTPT takes a TPT from the broadcast, for the segment that its ID names. It
// does not make that segment current. Like the other tables given to the engine,
// t must not be modified afterwards.
func (e *Engine) LoadTPT(t *tpt.TPT) error {
	if t == nil || t.ID == "" {
		return errNoTable
	}
	return e.do(func() error { return e.put(t.ID, tpt.Bundle{TPT: t}) })
}

// LoadAMT takes an AMT, before or after its TPT, in place of the segment's last.
// Activations that have fired do not fire again.
func (e *Engine) LoadAMT(a *tpt.AMT) error {
	if a == nil || a.SegmentID == "" {
		return errNoTable
	}
	return e.do(func() error { return e.put(a.SegmentID, tpt.Bundle{AMT: a}) })
}

// LoadURLList takes a UrlList as that of the current segment, if there is one:
// it notes the servers, and fetches the coming segments' tables.
func (e *Engine) LoadURLList(l *tpt.URLList) error {
	if l == nil {
		return errNoTable
	}
	return e.do(func() error {
		if err := e.setURLs(serviceURLs(l), e.current == nil); err != nil {
			return fmt.Errorf("a105: UrlList: %w", err)
		}
		var locator string
		if e.current != nil {
			locator = e.current.locator
		}
		return e.put(locator, tpt.Bundle{URLList: l})
	})
}

// Tables returns the current segment's locator, which is empty if there is none,
// and those of its tables that have arrived. They must not be modified.
func (e *Engine) Tables() (locator string, tables tpt.Bundle) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.current == nil {
		return "", tpt.Bundle{}
	}
	return e.current.locator, e.current.tables
}

func (e *Engine) put(locator string, b tpt.Bundle) error {
	if err := e.cache.Put(locator, b); err != nil {
		return fmt.Errorf("a105: %w", err)
	}
	return nil
}

// requestTables asks the cache to fetch the tables that t names, unless it has
// them, and notes the version that activations are to wait for.
func (e *Engine) requestTables(s *segment, t trigger.Trigger) {
	// An activation may be a late repeat, so only a time base takes a version back.
	if t.HasVersion && (!s.hasVersion || t.HasMediaTime || newer(t.Version, s.version)) {
		s.version, s.hasVersion = t.Version, true
	}
	t.Version, t.HasVersion = s.version, s.hasVersion
	if !e.cache.Pending(s.locator) {
		s.fetchFailed = false
	}
	e.cache.Want(t)
}

// newer reports whether TPT version a is later than b. Versions wrap at 256.
func newer(a, b uint8) bool { return int8(a-b) > 0 }

// awaitsVersion reports whether s lacks the TPT that its triggers name. A later
// version is awaited for as long as it takes. An earlier one may be a stale repeat
// or a new numbering, and is awaited for one fetch.
func (e *Engine) awaitsVersion(s *segment) bool {
	held := s.tables.TPT.Version
	return s.hasVersion && s.version != held && (newer(s.version, held) || e.awaitsTPT(s))
}

// awaitsTPT reports whether another TPT for s is being fetched, or is in the
// cache and not yet taken. In both cases the cache will wake the engine.
func (e *Engine) awaitsTPT(s *segment) bool {
	return e.cache.Pending(s.locator) && !s.fetchFailed || e.cache.Get(s.locator).TPT != s.tables.TPT
}

// takeTables reports the cache's results as events, and gives the latest tables
// to the segments that can fire. Other segments hold no tables, so the cache's
// limits also bound the engine's memory.
func (e *Engine) takeTables() {
	// Get comes before Take. In the other order, a table that arrived between the
	// two would be used before its TablesLoaded event was sent.
	var held [maxSegments]tpt.Bundle
	for i, s := range e.segments {
		if e.canFire(s) {
			held[i] = e.cache.Get(s.locator)
		}
	}
	for _, r := range e.cache.Take() {
		if r.Err != nil {
			e.problem(trigger.Trigger{Locator: r.Locator}, r.Err)
		}
		if r.Changed {
			e.events.Send(TablesLoaded{Locator: r.Locator, Tables: r.Tables})
		}
		if i := e.find(r.Locator); i >= 0 {
			held[i], e.segments[i].fetchFailed = r.Tables, r.Err != nil
		}
	}
	for i, s := range e.segments {
		if !e.canFire(s) {
			s.setTables(tpt.Bundle{})
			continue
		}
		b := held[i]
		if s == e.current {
			e.followURLList(b.URLList)
		}
		s.setTables(b)
		if b.TPT != nil && !e.awaitsVersion(s) {
			s.hasVersion = false
		}
		e.filterSegment(s)
	}
}

// canFire reports whether s can have an activation due: it is current, or has
// entries that need no Media Time.
func (e *Engine) canFire(s *segment) bool {
	return s == e.current || len(s.schedule.immediate) > 0
}

func (s *segment) setTables(b tpt.Bundle) {
	if b.TPT != s.tables.TPT {
		s.index, s.filtered = nil, nil
		if b.TPT != nil {
			s.index = b.TPT.Index()
		}
	}
	// A new TPT may have the events that the AMT's activations did not find before.
	if b.AMT != s.tables.AMT || b.AMT != nil && b.TPT != s.tables.TPT {
		s.schedule.replaceAMT(entries(s.locator, b.AMT))
	}
	s.tables = b
}

// entries returns the activations of amt, which may be nil.
func entries(locator string, amt *tpt.AMT) []*entry {
	if amt == nil {
		return nil
	}
	list := make([]*entry, len(amt.Activations))
	for i, a := range amt.Activations {
		t := trigger.Trigger{
			Locator: locator,
			Event:   a.Event, HasEvent: true,
			EventTime: wrap(a.Start).Truncate(time.Millisecond), HasEventTime: true,
		}
		list[i] = &entry{trigger: t, source: FromAMT, window: forever}
		switch {
		case a.HasEnd && a.End >= a.Start:
			list[i].window = a.End - a.Start
		case a.HasEnd: // across the wrap, or else negative and never valid
			list[i].window = ahead(a.End, a.Start)
		}
	}
	return list
}
