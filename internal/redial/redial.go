// Package redial gets a client's connection back when it is lost, follows the
// TV if it has moved, and reports how the connection stands.
package redial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/redact"
)

const (
	// defaultMaxPause is short because an alert may be waiting.
	defaultMaxPause = 5 * time.Second

	// steady is how long a connection must last for the pauses to start afresh,
	// so that a TV that accepts and then drops us is not hammered.
	steady = 10 * time.Second
)

// A Loop keeps one connection up. D describes where it leads; a client that
// never follows a move can use struct{}. Only Hold and Dial are required, and
// they run on the goroutine of [Loop.Run].
type Loop[D any] struct {
	// Hold uses the present connection until it is lost or ctx ends, closes it,
	// and returns the cause. A nil result ends the loop.
	Hold func(ctx context.Context) error

	// Dial makes one attempt at a connection for Hold, and returns the TV as it
	// was reached. The connection must outlive ctx.
	Dial func(ctx context.Context, dev D) (D, error)

	// Search waits until the TV is found somewhere other than dev. It runs beside
	// the attempts. After an error, only dev is tried until the next loss.
	Search func(ctx context.Context, dev D) (D, error)

	// Final reports whether an error of Hold or Dial ends the loop. Default: none does.
	Final func(error) bool

	MaxPause time.Duration // between attempts; default 5 s
	GiveUp   time.Duration // how long after a loss to stop trying; default never
	Status   *Status[D]    // is told of each change
	Logger   *slog.Logger
}

// Run holds the connection to dev, which is up, and replaces it whenever it is
// lost. It returns when ctx ends, an error is final or the time to give up has
// passed, with the error of Hold and that of the last attempt.
//
// Raising the [recheck.Signal] of ctx starts the attempts and the search afresh.
func (l Loop[D]) Run(ctx context.Context, dev D) error {
	l.Logger = redact.Logger(l.Logger)
	l.Status = cmp.Or(l.Status, new(Status[D]))
	pause := backoff.Backoff{Max: cmp.Or(l.MaxPause, defaultMaxPause)}
	for {
		since, resumed := time.Now(), recheck.From(ctx).Next()
		lost := l.Hold(ctx)
		if lost == nil || ctx.Err() != nil {
			return lost
		}
		l.Status.Set(secondscreen.Disconnected, dev, lost)
		l.Logger.Info("connection to the TV lost", "err", lost)
		if l.isFinal(lost) {
			return lost
		}
		if time.Since(since) >= steady || isClosed(resumed) {
			pause.Reset()
		}
		var err error
		if dev, err = l.reconnect(ctx, dev, &pause); err != nil {
			return fmt.Errorf("%w; reconnect: %w", lost, err)
		}
		l.Status.Set(secondscreen.Reconnected, dev, nil)
		l.Logger.Info("connection to the TV restored")
	}
}

func (l Loop[D]) isFinal(err error) bool { return l.Final != nil && l.Final(err) }

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// reconnect tries dev, and each address to which the TV moves, until one answers.
func (l Loop[D]) reconnect(ctx context.Context, dev D, pause *backoff.Backoff) (D, error) {
	if l.GiveUp > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, l.GiveUp)
		defer cancel()
	}
	for {
		// A move or a resumption cuts the attempts short, since a dial to or from
		// an address that was given up may take long to fail.
		attempts, cancel := context.WithCancel(ctx)
		var search sync.WaitGroup
		resumed := recheck.From(ctx).Next()
		search.Go(func() {
			select {
			case <-resumed:
				cancel()
			case <-attempts.Done():
			}
		})
		moved := dev
		if l.Search != nil {
			search.Go(func() {
				if now, err := l.Search(attempts, dev); err == nil {
					moved = now
					cancel()
				} else if attempts.Err() == nil {
					l.Logger.Warn("cannot search for the TV", "err", err)
				}
			})
		}
		reached, err := l.retry(attempts, dev, pause)
		cancel()
		search.Wait()
		if err == nil || ctx.Err() != nil || l.isFinal(err) {
			return reached, err
		}
		dev = moved
		if isClosed(resumed) {
			pause.Reset()
			continue
		}
		if reached, err = l.attempt(ctx, dev); err == nil || l.isFinal(err) {
			return reached, err
		}
	}
}

// retry dials dev after each pause, until that succeeds or fails for good, or ctx ends.
func (l Loop[D]) retry(ctx context.Context, dev D, pause *backoff.Backoff) (reached D, err error) {
	for pause.Wait(ctx) == nil {
		if reached, err = l.attempt(ctx, dev); err == nil || l.isFinal(err) {
			return reached, err
		}
	}
	return dev, errors.Join(ctx.Err(), err)
}

func (l Loop[D]) attempt(ctx context.Context, dev D) (D, error) {
	reached, err := l.Dial(ctx, dev)
	if err != nil && ctx.Err() == nil {
		l.Status.fail(err)
		l.Logger.Debug("TV not reached", "err", err)
	}
	return reached, err
}
