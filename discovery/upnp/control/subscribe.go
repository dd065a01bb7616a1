package control

import (
	"context"
	"fmt"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const maxUnreadEvents = 8192

// A Stream delivers values in order until it is closed, the context that opened
// it ends, or its source does.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a [Stream] whose reader fell too far behind.
var ErrOverflow = stream.ErrOverflow

// Subscribe returns the service's events, starting with one that has every
// evented variable. The device has accepted the subscription when it returns.
// Closing the stream, or ending ctx, unsubscribes.
//
// The events arrive at a port of their own, opened only on the address that
// faces the device. The subscription is renewed at least every 30 s. If the
// device forgets it or skips an event, or a renewal finds that our own address
// has changed, the client subscribes afresh and says so in the [Event]. The
// stream fails once the device has been lost for five minutes, or with
// [ErrOverflow] past 8,192 unread events. A device that comes back at another
// URL needs a new Client.
func (c *Client) Subscribe(ctx context.Context) (*Stream[Event], error) {
	u, err := c.resolve("eventSubURL", c.service.EventURL)
	if err != nil {
		return nil, fmt.Errorf("control: subscribe: %w", err)
	}
	subscribed := make(chan error, 1)
	events := stream.Go(ctx, maxUnreadEvents, func(ctx context.Context, send func(Event)) error {
		s, err := gena.Subscribe(ctx, c.cfg.Stack, c.cfg.HTTPClient, c.cfg.Logger, u, func(e gena.Event) {
			if e.Err != nil {
				e.Err = fmt.Errorf("control: subscription: %w", e.Err)
			}
			send(Event(e))
		})
		subscribed <- err
		if err != nil {
			return nil
		}
		return fmt.Errorf("control: subscription: %w", s.Keep(ctx))
	})
	if err := <-subscribed; err != nil {
		events.Close()
		return nil, fmt.Errorf("control: subscribe: %w", err)
	}
	return events, nil
}
