package tpt

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// A Segment is one part of what [Merge] combines.
type Segment struct {
	TPT *TPT
	// AMT is nil if the segment has none. It then begins at its Media Time 0.
	AMT *AMT
	// Start is the Media Time of the combined segment at which this one begins.
	Start time.Duration
}

// MergeConfig describes the combined segment.
type MergeConfig struct {
	// ID is its locator. It is required.
	ID string
	// Version is its TPT's version. The default is 0.
	Version uint8
	// LiveTrigger names a server that relays the segments' live activations. It
	// is required if any segment has them. The default is none.
	LiveTrigger *LiveTrigger
}

// Merged is several segments as one. Its tables share events, data and
// extensions with the tables that they were made from.
type Merged struct {
	TPT *TPT
	AMT *AMT // nil if no segment has one

	moves []move // by segment
}

// A move records how one segment's application IDs and times were changed.
type move struct {
	appIDs map[uint16]uint16
	shift  time.Duration
}

// Merge combines segments, such as a show and its advertisements, so that the
// signalling does not give away where one ends (US 8,887,223).
//
// Each segment's base URL is applied. An application keeps its ID unless an
// earlier one has it, and then gets the lowest that no segment uses. The
// activations follow these IDs, move to their segment's Start, and are sorted.
// The TPT expires with the first segment to do so, and is updated as often as
// any. Capabilities that the segments do not share pass to their applications.
//
// Merge refuses tables that are not valid, and what one TPT cannot express:
// two NRT services, or two sets of capabilities for one application.
func Merge(cfg MergeConfig, segments ...Segment) (*Merged, error) {
	if len(segments) == 0 {
		return nil, errors.New("tpt: no segments to merge")
	}
	m := &Merged{TPT: &TPT{ID: cfg.ID, Version: cfg.Version, LiveTrigger: cfg.LiveTrigger}}
	ids := appIDs{owned: make(map[uint16]bool), given: make(map[uint16]bool)}
	for i, s := range segments {
		if err := s.check(); err != nil {
			return nil, fmt.Errorf("tpt: merging segment %d: %w", i, err)
		}
		for _, app := range s.TPT.Apps {
			ids.owned[app.ID] = true
		}
	}
	first := segments[0].TPT.Capabilities
	if !slices.ContainsFunc(segments, func(s Segment) bool { return !s.TPT.Capabilities.same(first) }) {
		m.TPT.Capabilities = first
	}
	for i, s := range segments {
		if err := m.add(s, &ids); err != nil {
			return nil, fmt.Errorf("tpt: merging segment %d: %w", i, err)
		}
	}
	m.TPT.Extensions.Attrs = firstOfEach(m.TPT.Extensions.Attrs)
	err := m.TPT.Validate()
	if m.AMT != nil {
		m.AMT.Begin = slices.MinFunc(segments, func(a, b Segment) int { return cmp.Compare(a.Start, b.Start) }).Start
		m.AMT.Extensions.Attrs = firstOfEach(m.AMT.Extensions.Attrs)
		slices.SortStableFunc(m.AMT.Activations, func(a, b Activation) int { return cmp.Compare(a.Start, b.Start) })
		err = errors.Join(err, m.AMT.Validate())
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Translate turns a trigger of one segment, counted from 0 in the order given
// to [Merge], into the combined segment's. A relay of live triggers needs it.
func (m *Merged) Translate(segment int, t trigger.Trigger) (trigger.Trigger, error) {
	if segment < 0 || segment >= len(m.moves) {
		return trigger.Trigger{}, fmt.Errorf("tpt: no segment %d among the %d merged", segment, len(m.moves))
	}
	move := m.moves[segment]
	t.Locator = m.TPT.ID
	if t.HasEvent {
		id, ok := move.appIDs[t.Event.AppID]
		if !ok {
			return trigger.Trigger{}, noTarget(t.Event, "application", t.Event.AppID)
		}
		t.Event.AppID = id
	}
	if t.HasMediaTime {
		t.MediaTime += move.shift
	}
	if t.HasEventTime {
		t.EventTime += move.shift
	}
	if t.HasVersion {
		t.Version = m.TPT.Version
	}
	if _, err := t.MarshalText(); err != nil {
		return trigger.Trigger{}, fmt.Errorf("tpt: translating for the merged segment: %w", err)
	}
	return t, nil
}

func (s Segment) check() error {
	switch {
	case s.TPT == nil:
		return errors.New("it has no TPT")
	case s.Start < 0 || s.Start > trigger.MaxMediaTime:
		return fmt.Errorf("its start, %v, is not a Media Time", s.Start)
	case s.AMT != nil:
		return errors.Join(s.TPT.Validate(), s.AMT.ValidateAgainst(s.TPT))
	}
	return s.TPT.Validate()
}

func (m *Merged) add(s Segment, ids *appIDs) error {
	if err := m.TPT.absorb(s.TPT); err != nil {
		return err
	}
	move := move{appIDs: make(map[uint16]uint16), shift: s.Start}
	for _, original := range s.TPT.Apps {
		app := s.TPT.resolved(original)
		if needed := s.TPT.Capabilities; needed != "" && !needed.same(m.TPT.Capabilities) {
			if app.Capabilities != "" && !app.Capabilities.same(needed) {
				return fmt.Errorf("TDO %d needs other capabilities than its segment", app.ID)
			}
			app.Capabilities = needed
		}
		var ok bool
		app.ID, ok = ids.give(original.ID)
		if !ok {
			return errors.New("there are more applications than IDs")
		}
		move.appIDs[original.ID] = app.ID
		m.TPT.Apps = append(m.TPT.Apps, app)
	}
	if s.AMT != nil {
		move.shift -= s.AMT.Begin
		m.addActivations(s.AMT, move)
	}
	m.moves = append(m.moves, move)
	return nil
}

func (m *Merged) addActivations(from *AMT, move move) {
	if m.AMT == nil {
		m.AMT = &AMT{SegmentID: m.TPT.ID}
	}
	m.AMT.MinorVersion = max(m.AMT.MinorVersion, from.MinorVersion)
	extend(&m.AMT.Extensions, from.Extensions)
	for _, act := range from.Activations {
		act.Event.AppID = move.appIDs[act.Event.AppID]
		act.Start += move.shift
		if act.HasEnd {
			act.End += move.shift
		}
		m.AMT.Activations = append(m.AMT.Activations, act)
	}
}

// absorb merges part's table-wide attributes into t: its service ID, the earlier
// expiry and the shorter updating time.
func (t *TPT) absorb(part *TPT) error {
	if part.LiveTrigger != nil && t.LiveTrigger == nil {
		return errors.New("it has live triggers, so MergeConfig.LiveTrigger must name a relay")
	}
	if id := part.ServiceID; id != nil {
		if t.ServiceID != nil && *t.ServiceID != *id {
			return fmt.Errorf("its serviceID is %d, and an earlier one's is %d", *id, *t.ServiceID)
		}
		t.ServiceID = new(*id)
	}
	if d := part.ExpireDate; !d.IsZero() && (t.ExpireDate.IsZero() || d.Before(t.ExpireDate)) {
		t.ExpireDate = d
	}
	if d := part.UpdatingTime; d != 0 && (t.UpdatingTime == 0 || d < t.UpdatingTime) {
		t.UpdatingTime = d
	}
	t.MinorVersion = max(t.MinorVersion, part.MinorVersion)
	extend(&t.Extensions, part.Extensions)
	return nil
}

// resolved returns a copy of app that has no need of t's base URL.
func (t *TPT) resolved(app App) App {
	resolve := func(urls []URL) []URL {
		urls = slices.Clone(urls)
		for i := range urls {
			urls[i].Value = t.Resolve(urls[i].Value)
		}
		return urls
	}
	app.URLs = resolve(app.URLs)
	app.ContentItems = slices.Clone(app.ContentItems)
	for i, item := range app.ContentItems {
		app.ContentItems[i].URLs = resolve(item.URLs)
	}
	app.Boundary = slices.Clone(app.Boundary)
	for i, origin := range app.Boundary {
		app.Boundary[i] = t.Resolve(origin)
	}
	return app
}

func extend(x *Extensions, more Extensions) {
	x.Attrs = append(x.Attrs, more.Attrs...)
	x.Elements = append(x.Elements, more.Elements...)
}

// firstOfEach drops the attributes whose name came before.
func firstOfEach(attrs []xml.Attr) []xml.Attr {
	seen := make(map[xml.Name]bool)
	return slices.DeleteFunc(attrs, func(a xml.Attr) bool {
		repeated := seen[a.Name]
		seen[a.Name] = true
		return repeated
	})
}

// appIDs hands out the IDs of a combined segment.
type appIDs struct {
	owned map[uint16]bool // by an application of any segment
	given map[uint16]bool
	spare int // no lower ID is free
}

func (ids *appIDs) give(wanted uint16) (uint16, bool) {
	if !ids.given[wanted] {
		ids.given[wanted] = true
		return wanted, true
	}
	for ids.spare <= math.MaxUint16 {
		id := uint16(ids.spare)
		ids.spare++
		if !ids.owned[id] {
			return id, true
		}
	}
	return 0, false
}
