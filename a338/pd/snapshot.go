package pd

import (
	"context"
	"slices"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order until it is closed, the context that opened
// it ends, or the device is closed.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a [Stream] whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// maxUnreadAlerts is how far a reader of [Device.WatchAlerts] may fall behind.
const maxUnreadAlerts = 256

// State is what a [Device] tells its companions. Watchers share its slices, and
// must not modify them.
type State struct {
	Service   string                  // the globalServiceID, or empty for none
	GuideURLs []a338.GuideURL         // as they were set, so some may be relative
	Playback  Playback                // with the position reached when the State was made
	Alerts    []a338.AlertingFragment // at most an AEAT, then an OSN

	// GuideVersion rises with each change of the guide, also one that leaves
	// its URLs as they were.
	GuideVersion uint64
}

// watchers holds the streams that follow the device from inside its process.
// Each hub is made on first use, so a receiver that watches nothing does not
// link it. Device.mu guards them.
type watchers struct {
	states hub[State]
	alerts hub[a338.Alerting]
}

// A hub is a [stream.Hub].
type hub[T any] interface {
	Open(ctx context.Context, limit int, first ...T) *Stream[T]
	Send(T)
	End(error)
}

// watch opens a stream on *h. The caller holds d.mu.
func watch[T any](ctx context.Context, d *Device, h *hub[T], limit int, first ...T) *Stream[T] {
	if *h == nil {
		*h = new(stream.Hub[T])
	}
	if d.closed {
		(*h).End(errClosed)
	}
	return (*h).Open(ctx, limit, first...)
}

func (w *watchers) sendAlerts(a a338.Alerting) {
	if w.alerts != nil {
		w.alerts.Send(a)
	}
}

func (d *Device) endWatchers() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.watchers.states != nil {
		d.watchers.states.End(errClosed)
	}
	if d.watchers.alerts != nil {
		d.watchers.alerts.End(errClosed)
	}
}

// State returns the device's present state. The first call after a change of
// the guide lists its URLs, which takes time in step with its size.
func (d *Device) State() State {
	d.listGuide()
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.snapshot()
}

// Watch gives the present state, then the state after each change; a slow reader
// gets only the latest. The steady advance of the position is not a change.
// A burst of guide loads is reported as seldom as it is to companions.
// Closing the device ends the stream with [net.ErrClosed].
func (d *Device) Watch(ctx context.Context) *Stream[State] {
	d.listGuide()
	d.mu.Lock()
	defer d.mu.Unlock()
	return watch(ctx, d, &d.watchers.states, stream.Latest, d.snapshot())
}

// WatchAlerts gives what a subscribed companion gets: the current documents if
// there are any, then each one published, once and in order, and an empty list
// when they are cleared. A reader that falls 256 behind gets [ErrOverflow].
func (d *Device) WatchAlerts(ctx context.Context) *Stream[a338.Alerting] {
	d.mu.Lock()
	defer d.mu.Unlock()
	var first []a338.Alerting
	if len(d.alerts.current) > 0 {
		first = append(first, a338.Alerting{Fragments: slices.Clone(d.alerts.current)})
	}
	return watch(ctx, d, &d.watchers.alerts, maxUnreadAlerts, first...)
}

// snapshot returns the state, with the guide as last listed. The caller holds d.mu.
func (d *Device) snapshot() State {
	return State{
		Service:      d.service,
		GuideURLs:    d.guide.listed.urls,
		GuideVersion: d.guide.listed.version,
		Playback:     d.player.now(),
		Alerts:       slices.Clone(d.alerts.current),
	}
}

// changed tells the watchers that the state is new. The caller holds d.mu.
func (d *Device) changed() {
	if d.watchers.states != nil {
		d.watchers.states.Send(d.snapshot())
	}
	d.scheduleGuide() // The clock may have been set.
}
