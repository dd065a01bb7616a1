package cd

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// clockCheck is how often the clock is read while an alert depends on it. One
// long timer would not do: it stands still while the device sleeps, and ignores
// a clock that is set.
const clockCheck = time.Second

// An ActiveAlert is an alert that is in force. Its slices are shared between
// values; do not modify them.
type ActiveAlert struct {
	aeat.Alert

	// OffAir says that the alert has left the TV's table without being cancelled.
	// It stays in force until it expires, or for an hour if it has no expiry.
	OffAir bool

	// Err is set on an entry that stands for alerts that could not be read. It
	// comes last, lasts until the next table, and has only a notice in English
	// as its Text.
	Err error
}

// ActiveAlerts follows the alerts in force, for every audience and location,
// highest priority first. It applies updates, cancellations, start and expiry at
// their times by this device's clock, also while the TV is out of reach. The
// first value is ready at once, even if it is empty.
//
// Taking a value confirms each table that went into it, and the TV then does not
// launch the application for those.
func (c *Client) ActiveAlerts(ctx context.Context) (*Stream[[]ActiveAlert], error) {
	return c.activeAlerts(ctx, time.Now)
}

func (c *Client) activeAlerts(ctx context.Context, clock func() time.Time) (*Stream[[]ActiveAlert], error) {
	f := &activeFeed{clock: clock, changed: make(chan struct{}, 1)}
	s, err := open(ctx, c, stream.Latest, func(out outlet[[]ActiveAlert]) listener {
		f.outlet = out
		ln := c.followAlerts(f)
		ln.workers = append(ln.workers, f.run)
		return ln
	})
	if err == nil {
		f.update() // the first value, if no table has given one
	}
	return s, err
}

// An activeFeed turns tables and the passing of time into lists of alerts.
type activeFeed struct {
	outlet[[]ActiveAlert]
	clock   func() time.Time
	changed chan struct{} // holds a token when a table has come

	mu      sync.Mutex
	tracker aeat.Tracker
	err     error // of the last table
	expires bool  // some alert on the air has an expiry
	started bool  // a value has been sent
	last    []ActiveAlert
}

// now drops the monotonic reading, which leaves out the time spent asleep.
func (f *activeFeed) now() time.Time { return f.clock().Round(0) }

// sendTagged takes the next table.
func (f *activeFeed) sendTagged(table Alerts, tag receipt.Tag) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.now()
	expires := slices.ContainsFunc(table.Alerts, func(a aeat.Alert) bool { return !a.Expires.IsZero() })
	if table.Err == nil {
		f.err, f.expires = wrap("alerts", f.tracker.Replace(table.Table, now)), expires
	} else { // what seems to be left out may be in the unreadable part
		f.err, f.expires = errors.Join(table.Err, f.tracker.Add(table.Table, now)), expires || f.expires
	}
	f.publish(now, tag)
	signal(f.changed)
}

// publish sends the list if it has changed. The caller holds f.mu.
func (f *activeFeed) publish(now time.Time, tag receipt.Tag) {
	var list []ActiveAlert
	for _, a := range f.tracker.Active(now) {
		list = append(list, ActiveAlert{Alert: a, OffAir: f.tracker.OffAir(a)})
	}
	if f.err != nil {
		notice := aeat.Texts{{Lang: "en", Value: "The TV has an emergency alert that could not be read."}}
		list = append(list, ActiveAlert{Alert: aeat.Alert{Audience: aeat.AudiencePublic, Text: notice}, Err: f.err})
	}
	if f.started && reflect.DeepEqual(list, f.last) {
		f.pass(tag)
		return
	}
	f.started, f.last = true, list
	f.outlet.sendTagged(slices.Clone(list), tag)
}

// update applies the time. It returns when to do so again, or nil for never.
func (f *activeFeed) update() <-chan time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.now()
	f.publish(now, untagged)
	if next, ok := f.tracker.NextChange(now); ok {
		return time.After(min(next.Sub(now), clockCheck))
	}
	if f.expires { // it has expired, unless the clock is ahead and gets set back
		return time.After(clockCheck)
	}
	return nil
}

func (f *activeFeed) run(ctx context.Context) {
	var due <-chan time.Time
	for {
		select {
		case <-f.changed:
		case <-due:
		case <-ctx.Done():
			return
		}
		due = f.update()
	}
}
