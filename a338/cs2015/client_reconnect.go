package cs2015

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	// maxPause is short because an alert may be waiting.
	maxPause = 2 * time.Second
	// steady is how long a connection must last for the pauses to start afresh.
	steady = 10 * time.Second
)

// persist calls follow, which uses a connection until it ends. If it was lost,
// persist has reopen replace it, and goes on.
func (c *Client) persist(ctx context.Context, place string, follow func() error, reopen func(context.Context) error) error {
	pause := backoff.Backoff{Max: maxPause}
	for {
		since := time.Now()
		lost := follow()
		if lost == nil || ctx.Err() != nil || c.cfg.Reconnect < 0 || isFinal(lost) {
			return wrap(place, lost)
		}
		c.cfg.Logger.Info("connection to the TV lost", "stream", place, "cause", lost)
		if time.Since(since) >= steady {
			pause.Reset()
		}
		if err := c.retry(ctx, &pause, reopen); err != nil {
			return wrap(place, fmt.Errorf("%w; reconnect: %w", lost, err))
		}
	}
}

// retry calls open until it succeeds, is refused or runs out of time.
func (c *Client) retry(ctx context.Context, pause *backoff.Backoff, open func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Reconnect)
	defer cancel()
	var err error
	for pause.Wait(ctx) == nil {
		if err = open(ctx); err == nil || isFinal(err) {
			return err
		}
	}
	return errors.Join(ctx.Err(), err)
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
	return errors.Is(err, errNoLease)
}
