package acr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	defaultInterval = 5 * time.Second
	maxSegments     = 1 << 16
	maxDynamic      = 1 << 16 // activations of one segment
)

// ErrNoSegment reports an activation for a segment that the Ingest lacks.
var ErrNoSegment = errors.New("acr: no such segment")

// IngestConfig gives the times of A/105 Annex C. Their sum, M, is how long
// before its time an activation is announced.
type IngestConfig struct {
	// Interval is L1, the longest time between a receiver's signatures.
	// Default: 6 s, which leaves a default [Client] a second to spare.
	Interval time.Duration

	// Latency is L2 + L3, the time to compute a signature and get its answer.
	// Default: 2 s.
	Latency time.Duration
}

// A Segment is programming that has an interactive service.
type Segment struct {
	Locator   string
	Model     a105.Model
	ContentID string   // required for Direct Execution, and only for that
	AMT       *tpt.AMT // the static activations of the TDO model; may be nil

	// Version is that of the TPT, announced if HasVersion.
	Version    uint8
	HasVersion bool

	// Spread is announced while Media Time is less than SpreadUntil.
	Spread, SpreadUntil time.Duration
}

// An Ingest decides which triggers go with each frame, by the rules of A/105
// Annex C. It is safe for concurrent use.
type Ingest struct {
	interval, lead time.Duration // L1 and M

	mu       sync.RWMutex
	segments map[string]*segment
	sessions map[*session]bool // of every Server, to be told of late activations
}

type segment struct {
	base        trigger.Trigger // the Time Base Trigger; record fills in its Media Time
	model       a105.Model
	spreadUntil time.Duration
	static      *windowIndex
	dynamic     *dynamicSet
}

// NewIngest returns an Ingest with no segments.
func NewIngest(cfg IngestConfig) *Ingest {
	interval := cmp.Or(max(cfg.Interval, 0), defaultInterval+time.Second)
	return &Ingest{
		interval: interval,
		lead:     interval + cmp.Or(max(cfg.Latency, 0), 2*time.Second),
		segments: map[string]*segment{},
		sessions: map[*session]bool{},
	}
}

// SetSegment adds a segment or updates it, keeping its dynamic activations.
// It refuses one whose triggers could not be written.
func (in *Ingest) SetSegment(s Segment) error {
	next, err := in.compile(s)
	if err != nil {
		return fmt.Errorf("acr: segment %q: %w", s.Locator, err)
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	old := in.segments[s.Locator]
	if old == nil && len(in.segments) >= maxSegments {
		return fmt.Errorf("acr: segment %q: %d segments are held already", s.Locator, maxSegments)
	}
	if old != nil && old.model == next.model {
		next.dynamic = old.dynamic
	}
	in.segments[s.Locator] = next
	return nil
}

func (in *Ingest) compile(s Segment) (*segment, error) {
	tdo := s.Model == a105.TDOModel && s.ContentID == ""
	direct := s.Model == a105.DirectExecution && s.ContentID != "" && s.AMT == nil
	if !tdo && !direct {
		return nil, errors.New("want the TDO model with no content ID, or Direct Execution with one and no AMT")
	}
	seg := &segment{static: new(windowIndex), dynamic: new(dynamicSet), model: s.Model, spreadUntil: s.SpreadUntil, base: trigger.Trigger{
		Locator: s.Locator, ContentID: s.ContentID,
		MediaTime: trigger.MaxMediaTime, HasMediaTime: true, // the longest, for the check
		Version: s.Version, HasVersion: s.HasVersion,
		Spread: s.Spread, HasSpread: s.Spread != 0,
	}}
	if _, err := seg.base.MarshalText(); err != nil {
		return nil, err
	}
	if s.AMT == nil {
		return seg, nil
	}
	for i, a := range s.AMT.Activations {
		w := window{event: a.Event, at: a.Start, from: a.Start - in.lead, length: in.lead} // case (a)
		if a.HasEnd {
			if a.End < a.Start {
				return nil, fmt.Errorf("activation %d ends before it starts", i+1)
			}
			w.length += a.End - a.Start
		}
		if _, err := w.trigger(s.Locator).MarshalText(); err != nil {
			return nil, fmt.Errorf("activation %d: %w", i+1, err)
		}
		w.order = i - len(s.AMT.Activations)
		seg.static.add(w)
	}
	return seg, nil
}

// RemoveSegment forgets a segment and its activations. Its frames become Null.
func (in *Ingest) RemoveSegment(locator string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	delete(in.segments, locator)
}

// Activate takes a dynamic Activation Trigger, received when its segment's
// Media Time was now. One with no time is given that time, so that receivers
// can tell its repeats. A new time for an event replaces a dynamic activation
// that is not yet due. A repeat after its time is passed on, for receivers that
// could not carry it out. Only the trigger's locator, event and time are used.
func (in *Ingest) Activate(t trigger.Trigger, now time.Duration) error {
	if !t.HasEvent {
		return fmt.Errorf("acr: %q activates nothing", t)
	}
	now = wrap(now)
	w := window{event: t.Event, at: now}
	if t.HasEventTime {
		w.at = t.EventTime.Truncate(time.Millisecond)
	}
	t = w.trigger(t.Locator)
	if _, err := t.MarshalText(); err != nil {
		return fmt.Errorf("acr: %w", err)
	}

	in.mu.Lock()
	defer in.mu.Unlock()
	seg := in.segments[t.Locator]
	if seg == nil || seg.model != a105.TDOModel {
		return fmt.Errorf("%w in the TDO model: %q", ErrNoSegment, t.Locator)
	}
	notice, repeat := since(w.at, now), seg.dynamic.has(w)
	if repeat && notice >= 0 {
		return nil
	}
	retimed := !repeat && seg.dynamic.removePending(w.event, now)
	if seg.dynamic.count >= maxDynamic {
		return fmt.Errorf("acr: segment %q has %d dynamic activations already", t.Locator, maxDynamic)
	}

	// A changed time is sent at once, even if it is far off, because receivers may
	// have scheduled the old time.
	if notice >= in.lead && !retimed {
		w.from, w.length = w.at-in.lead, in.lead // case (b)
		seg.dynamic.add(w)
		return nil
	}
	w.from, w.length = now, max(in.interval, notice) // case (c)
	if !repeat || !seg.dynamic.prolong(w) {
		seg.dynamic.add(w)
	}
	for s := range in.sessions {
		s.push(seg, t)
	}
	return nil
}

// Record returns a frame's Time Base Trigger and then its Activation Triggers,
// by time. It is Null if the frame's segment is not held.
func (in *Ingest) Record(f Frame) Record {
	in.mu.RLock()
	defer in.mu.RUnlock()
	return in.segments[f.Locator].record(f.MediaTime)
}

func (s *segment) record(m time.Duration) Record {
	if s == nil {
		return Record{}
	}
	m = wrap(m)
	base := s.base
	base.MediaTime = m
	if m >= s.spreadUntil {
		base.Spread, base.HasSpread = 0, false
	}
	windows := s.dynamic.index.appendCovering(s.static.appendCovering(nil, m), m)
	slices.SortFunc(windows, func(a, b window) int {
		return cmp.Or(cmp.Compare(since(a.at, m), since(b.at, m)), cmp.Compare(a.order, b.order))
	})
	var due []trigger.Trigger
	seen := map[trigger.Trigger]bool{}
	for _, w := range windows {
		if t := w.trigger(base.Locator); !seen[t] {
			seen[t], due = true, append(due, t)
		}
	}
	// If there are too many, drop the earliest: earlier frames have carried them.
	due = due[max(0, len(due)-(maxTriggers-1)):]
	return Record{Model: s.model, Triggers: slices.Insert(due, 0, base)}
}
