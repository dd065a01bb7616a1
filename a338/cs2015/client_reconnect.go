package cs2015

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redial"
	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// maxPause is short because an alert may be waiting.
const maxPause = 2 * time.Second

// persist calls follow, which uses a connection until it ends. If it was lost,
// persist has reopen replace it, and goes on.
func (c *Client) persist(ctx context.Context, name string, follow func() error, reopen func(context.Context) error) error {
	if c.cfg.Reconnect < 0 {
		return wrap(name, follow())
	}
	return wrap(name, redial.Loop[cd.Device]{
		Hold:     func(context.Context) error { return follow() },
		Dial:     func(ctx context.Context, dev cd.Device) (cd.Device, error) { return dev, reopen(ctx) },
		Final:    isFinal,
		MaxPause: maxPause,
		GiveUp:   c.cfg.Reconnect,
		Logger:   c.cfg.Logger.With("stream", name),
	}.Run(recheck.With(ctx, c.resumed), c.dev))
}

// isFinal reports whether a new connection would be refused too, or would hide
// that a message was lost.
func isFinal(err error) bool {
	if closed, ok := errors.AsType[*ws.CloseError](err); ok {
		return closed.Code != ws.Normal && closed.Code != ws.GoingAway
	}
	if status, ok := errors.AsType[StatusError](err); ok {
		// Not Found answers the renewal of a lease that ran out while we slept.
		return status != http.StatusNotFound && status != http.StatusServiceUnavailable
	}
	return errors.Is(err, errNoLease) || errors.Is(err, refusal.ErrRefused)
}
