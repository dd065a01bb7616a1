package screen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// repeatInterval tells a trigger that was sent twice from one that was read
// twice, because it had replaced another before that could be read.
const repeatInterval = 250 * time.Millisecond

// ErrGap is in the [Delivery] that stands where triggers were, or may have
// been, missed.
var ErrGap = errors.New("triggers were missed")

// A Delivery is one message of a trigger stream, or the reason that one is
// missing. The stream carries on either way.
type Delivery struct {
	Message Message   // nil if Err is set
	Time    time.Time // of delivery, by the receiver's clock; zero if not known
	Err     error     // matches [ErrGap], or says why the message is unreadable
}

// Apply gives a trigger or a channel change to a phone's own engine, as of now. It
// returns Err if that is set, and an error for an [AugmentedTrigger], which only a
// [TriggerHandler] can act on.
func (d Delivery) Apply(engine *a105.Engine) error {
	switch m := d.Message.(type) {
	case Trigger:
		return engine.TriggerTextsAt([]string{m.Text()}, m.Model, time.Now())
	case ChannelChange:
		return engine.Tune(m.Channel)
	}
	return cmp.Or(d.Err, errors.New("screen: an engine takes only plain triggers and channel changes"))
}

func newDelivery(text string, at time.Time) Delivery {
	m, err := Parse([]byte(text))
	return Delivery{Message: m, Time: at, Err: err}
}

func gapDelivery(cause error) Delivery {
	return Delivery{Err: fmt.Errorf("screen: %w: %w", ErrGap, cause)}
}

// Triggers yields the filtered stream from now on (A/105 13.5.2): each
// activation as an [AugmentedTrigger] when its time comes, a [Trigger] for other
// interaction models, and each [ChannelChange].
//
// A/105 lets a client read only the latest trigger, so a burst can outrun it;
// a [Delivery] then reports the gap. A [Receiver] keeps a history, from which a
// burst arrives whole and in order.
//
// The loss of the receiver is reported as a gap at once. When it is back, the
// stream goes on with whatever its history still has of that time.
func (c *Client) Triggers(ctx context.Context) (*Stream[Delivery], error) {
	return c.triggers(ctx, true)
}

// UnfilteredTriggers is like [Client.Triggers], but yields every [Trigger] as
// the receiver gets it, and each [ChannelChange].
func (c *Client) UnfilteredTriggers(ctx context.Context) (*Stream[Delivery], error) {
	return c.triggers(ctx, false)
}

// LatestTrigger returns the last message of the filtered stream, for a second
// screen that joins late. It is nil if there has been none.
func (c *Client) LatestTrigger(ctx context.Context) (Message, error) {
	var out struct{ LatestFilteredTrigger string }
	if err := c.call(ctx, c.currentLink(), TriggerService, actionLatestFiltered, &out); err != nil {
		return nil, c.failure("latest trigger", err)
	}
	if strings.TrimSpace(out.LatestFilteredTrigger) == "" {
		return nil, nil
	}
	return Parse([]byte(out.LatestFilteredTrigger))
}

func (c *Client) triggers(ctx context.Context, filtered bool) (*Stream[Delivery], error) {
	r := &triggerReader{filtered: filtered, log: c.cfg.Logger, latest: latestReader{filtered: filtered}}
	return openStream(ctx, c, TriggerService, "triggers", c.cfg.MaxUnread, r)
}

// A triggerReader reads a stream through the receiver's history if it offers
// one, and otherwise by the standard's means.
type triggerReader struct {
	filtered bool
	log      *slog.Logger
	history  *historyReader // nil if none is offered
	latest   latestReader
}

func (r *triggerReader) prepare(s *subscription) error {
	scpd, err := s.service.SCPD(s.ctx)
	switch {
	case err != nil && (r.history != nil || s.ctx.Err() != nil):
		return err
	case err != nil:
		r.log.Warn("trigger service not described; using its standard actions", "err", err)
	case !slices.ContainsFunc(scpd.Actions, func(a upnp.Action) bool { return a.Name == actionHistory }):
		r.history = nil
	case r.history == nil:
		history := &historyReader{service: s.service, filtered: r.filtered, log: r.log}
		if err := history.start(s.ctx); err != nil {
			return err
		}
		r.history = history
	default:
		r.history.service = s.service // it goes on from the last message that it had
	}
	r.latest.service = s.service
	return nil
}

func (r *triggerReader) read(s *subscription, send func(Delivery)) error {
	if r.history != nil {
		return r.history.read(s.ctx, s, send)
	}
	return r.latest.read(s.ctx, s, send)
}

func (r *triggerReader) interrupt(cause error, send func(Delivery)) {
	r.latest.inGap = true
	send(gapDelivery(cause))
}

func deliveryTimeVariable(filtered bool) string {
	if filtered {
		return varFilteredTime
	}
	return varUnfilteredTime
}

// A latestReader follows a stream by the standard's means alone: each event
// has it ask for the latest trigger. Every trigger that is announced becomes a
// delivery or part of a gap.
type latestReader struct {
	service  *control.Client
	filtered bool

	stamp  string    // the delivery time last announced
	text   string    // the trigger last read
	readAt time.Time // when
	inGap  bool      // whether the last delivery was a gap
}

func (r *latestReader) read(ctx context.Context, s *subscription, send func(Delivery)) error {
	for {
		e, err := s.next(ctx)
		if err != nil {
			return err
		}
		stamp, ok := e.Value(deliveryTimeVariable(r.filtered))
		changed := ok && stamp != r.stamp
		if ok {
			r.stamp = stamp
		}
		if e.Gap {
			r.reportGap(cmp.Or(e.Err, errors.New("the subscription was interrupted")), send)
		}
		switch {
		case e.Initial && !e.Gap && !r.inGap: // the state as it was before the stream opened
		case changed, ok && len(e.Values) == 1 && !e.Initial:
			// A clock that counts whole seconds gives two triggers one time. But
			// some receivers repeat an unchanged time when another variable changes.
			r.fetch(ctx, send)
		}
	}
}

func (r *latestReader) fetch(ctx context.Context, send func(Delivery)) {
	soon := time.Since(r.readAt) < repeatInterval
	text, err := r.latest(ctx)
	r.readAt = time.Now()
	switch {
	case ctx.Err() != nil:
	case err != nil:
		r.reportGap(err, send)
	case strings.TrimSpace(text) == "":
	case soon && text == r.text:
		r.reportGap(errors.New("one replaced another before it was read"), send)
	default:
		r.text, r.inGap = text, false
		at, _ := xmldoc.ParseTime(strings.TrimSpace(r.stamp)) // a bad time should not cost the trigger
		send(newDelivery(text, at))
	}
}

func (r *latestReader) latest(ctx context.Context) (string, error) {
	if r.filtered {
		var out struct{ LatestFilteredTrigger string }
		err := r.service.Call(ctx, actionLatestFiltered, nil, &out)
		return out.LatestFilteredTrigger, err
	}
	var out struct{ LatestUnfilteredTrigger string }
	err := r.service.Call(ctx, actionLatestUnfiltered, nil, &out)
	return out.LatestUnfilteredTrigger, err
}

func (r *latestReader) reportGap(cause error, send func(Delivery)) {
	if !r.inGap {
		send(gapDelivery(cause))
	}
	r.inGap = true
}
