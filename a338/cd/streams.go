package cd

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader is more than [Config.MaxUnread] behind.
var ErrOverflow = stream.ErrOverflow

// Service follows the globalServiceID of the service that the TV presents.
func (c *Client) Service(ctx context.Context) (*Stream[string], error) {
	return openState(ctx, c, a338.MsgServiceChange, a338.MethodQueryService,
		func(s a338.Service) string { return s.ID })
}

// PlaybackState follows the state of the TV's media player.
func (c *Client) PlaybackState(ctx context.Context) (*Stream[a338.PlaybackState], error) {
	return openState(ctx, c, a338.MsgPlaybackStateChange, a338.MethodQueryPlaybackState,
		func(s a338.PlaybackStatus) a338.PlaybackState { return s.State })
}

// PlaybackRate follows the speed of the TV's media player; 1 is normal.
func (c *Client) PlaybackRate(ctx context.Context) (*Stream[float64], error) {
	return openState(ctx, c, a338.MsgPlaybackRateChange, a338.MethodQueryPlaybackRate,
		func(r a338.PlaybackRate) float64 { return r.Rate })
}

// Events delivers the events of one event stream. An empty value means every
// value of the scheme.
func (c *Client) Events(ctx context.Context, scheme, value string) (*Stream[a338.Event], error) {
	if scheme == "" {
		return nil, wrap("subscribe", errors.New("an event stream needs a scheme"))
	}
	return open(ctx, c, c.cfg.MaxUnread, func(out outlet[a338.Event]) listener {
		return listener{topics: []topic{{scheme: scheme, value: value}}, hear: func(params json.RawMessage) {
			var event a338.Event
			if c.decode(params, &event) == nil {
				out.send(event)
			}
		}}
	})
}

// Notifications delivers notifications as the TV sends them, for the types that
// have no method here and for OSN documents. Nothing is queried or coalesced.
// With no types, or with [a338.MsgAll], it delivers all that the TV grants.
// Taking an alert table confirms it, as with [Client.Alerts].
//
// They keep their order by sharing one connection, so on a slow link a large
// guide holds up the client's alerts. [Client.GuideURLs] does not.
func (c *Client) Notifications(ctx context.Context, types ...a338.MsgType) (*Stream[a338.Notification], error) {
	if len(types) == 0 || slices.Contains(types, a338.MsgAll) {
		// Some TVs take "All" for nothing, so the standard's types are named too.
		types = slices.Concat(types, []a338.MsgType{
			a338.MsgAll, a338.MsgServiceChange, a338.MsgServiceGuideChange, a338.MsgAlertingChange,
			a338.MsgMediaTimeChange, a338.MsgPlaybackStateChange, a338.MsgPlaybackRateChange,
		})
	}
	var topics []topic
	for _, t := range slices.Compact(slices.Sorted(slices.Values(types))) {
		topics = append(topics, topic{msgType: t})
	}
	return open(ctx, c, c.cfg.MaxUnread, func(out outlet[a338.Notification]) listener {
		var seen seenTags
		return listener{topics: topics, hear: func(params json.RawMessage) {
			var n a338.Notification
			var head receipt.Tagged
			if c.decode(params, &n) != nil || c.decode(params, &head) != nil {
				return
			}
			if seen.add(head.Tag) {
				out.sendTagged(n, head.Tag)
			} else if rest, ok := withoutTables(n); ok {
				out.send(rest)
			}
		}}
	})
}

// withoutTables returns what an alerting notification holds besides AEATs, if
// anything. An OSN may be new even though the table beside it is a repeat.
func withoutTables(n a338.Notification) (a338.Notification, bool) {
	var list a338.Alerting
	if json.Unmarshal(n.Payload, &list) != nil {
		return n, false
	}
	list.Fragments = slices.DeleteFunc(list.Fragments, func(f a338.AlertingFragment) bool { return isAEAT(f.Type) })
	rest, err := a338.NewNotification(n.Type, list)
	if err == nil {
		rest.Payload, err = rest.MarshalJSON() // as if it had been read, with msgType
	}
	return rest, err == nil && len(list.Fragments) > 0
}

// openState returns a stream of the latest value of a state, without repeats.
func openState[M, T any](ctx context.Context, c *Client, t a338.MsgType, method string, value func(M) T) (*Stream[T], error) {
	return open(ctx, c, stream.Latest, func(out outlet[T]) listener {
		send := withoutRepeats(out.send)
		f := &follower[M]{client: c, method: method, take: func(message M) { send(value(message)) }}
		return f.listener(t)
	})
}

// withoutRepeats returns a function that calls send with each value that differs
// from the one before. It is not safe for concurrent use.
func withoutRepeats[T any](send func(T)) func(T) {
	var last *T
	return func(v T) {
		if last == nil || !reflect.DeepEqual(*last, v) {
			last = &v
			send(v)
		}
	}
}
