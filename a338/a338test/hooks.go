package a338test

import (
	"context"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// act runs a hook in the time of its check, or in [Config.HookTimeout].
func (p *probe) act(ctx context.Context, name string, hook func(context.Context) error) error {
	var cancel context.CancelFunc
	if p.cfg.HookTimeout > 0 {
		p.timer.Stop()
		defer p.timer.Reset(p.cfg.Timeout)
		ctx, cancel = context.WithTimeout(ctx, p.cfg.HookTimeout)
	} else {
		ctx, cancel = context.WithDeadline(ctx, p.deadline)
	}
	defer cancel()
	return hookError(name, hook(ctx))
}

func (p *probe) provoke(ctx context.Context, t a338.MsgType) error {
	return p.act(ctx, "Provoke", func(ctx context.Context) error { return p.cfg.Provoke(ctx, t) })
}

// awaitAfter is await for a notification that cause brings about. It reads
// meanwhile, or a slow hook would leave the receiver's pings unanswered.
func (s *session) awaitAfter(cause func() error, wanted func(object) bool) (message object, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		message, err = s.await(wanted)
	}()
	failure := cause()
	if failure != nil {
		s.conn.Close(ws.Normal, "")
	}
	<-done
	if failure != nil {
		return nil, failure
	}
	return message, err
}

// hookError turns the error of a hook into that of its check.
func hookError(name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errors.ErrUnsupported):
		return skip("the receiver must be made to act, by Config." + name)
	}
	return fmt.Errorf("the hook Config.%s failed: %w", name, err)
}
