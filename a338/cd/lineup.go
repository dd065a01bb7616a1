package cd

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// lineupCheck is the longest wait between two looks at what is on, since the TV's
// clock may be set, a look may fail, and some TVs announce no change.
const lineupCheck = time.Minute

// A Lineup holds the results of [Client.NowNext].
type Lineup struct {
	Now, Next *esg.Program
	Err       error
}

func (l Lineup) equal(m Lineup) bool {
	return reflect.DeepEqual(l.Now, m.Now) && reflect.DeepEqual(l.Next, m.Next) && fmt.Sprint(l.Err) == fmt.Sprint(m.Err)
}

// Lineup follows what is on now and next. It looks again when the service or the
// guide changes, when a program ends, after a reconnection, and at least once a
// minute. While the TV is out of reach, the last value stands.
func (c *Client) Lineup(ctx context.Context) (*Stream[Lineup], error) {
	following, stop := c.untilClose(ctx)
	stale := make(chan struct{}, 1)
	err := signalChanges(following, c, c.Status, stale)
	if err == nil {
		err = signalChanges(following, c, c.Service, stale)
	}
	if err == nil {
		err = signalChanges(following, c, c.GuideURLs, stale)
	}
	if err != nil {
		stop(nil)
		return nil, err
	}
	s, sink := stream.New[Lineup](ctx, stream.Latest, func() { stop(nil) })
	started := c.work.Go(func() {
		c.followLineup(following, stale, sink)
		sink.End(context.Cause(ctx))
	})
	if !started {
		sink.End(nil)
	}
	return s, nil
}

// signalChanges opens a stream, and signals changed at each of its values. It does
// nothing if the TV refuses the stream for good.
func signalChanges[T any](ctx context.Context, c *Client, open func(context.Context) (*Stream[T], error), changed chan struct{}) error {
	s, err := open(ctx)
	if isFinal(err) {
		return nil
	} else if err != nil {
		return err
	}
	c.work.Go(func() {
		for range s.All() {
			signal(changed)
		}
	})
	return nil
}

// followLineup looks at what is on whenever that may have changed, until ctx ends.
func (c *Client) followLineup(ctx context.Context, stale <-chan struct{}, sink stream.Sink[Lineup]) {
	due := systime.NewTimer(lineupCheck)
	defer due.Stop()
	for sent := (*Lineup)(nil); ; {
		select {
		case <-stale:
		case <-due.C:
		case <-ctx.Done():
			return
		}
		var l Lineup
		l.Now, l.Next, l.Err = c.NowNext(ctx)
		if ctx.Err() != nil || errors.Is(l.Err, ErrDisconnected) {
			due.Reset(lineupCheck)
			continue
		}
		if sent == nil || !l.equal(*sent) {
			sent = &l
			sink.Send(l)
		}
		due.Reset(l.lasts(c.guideTime(ctx)))
	}
}

// lasts returns how long after at to look again.
func (l Lineup) lasts(at time.Time) time.Duration {
	wait := lineupCheck
	if l.Now != nil && !l.Now.End.IsZero() {
		wait = min(wait, l.Now.End.Sub(at))
	}
	if l.Next != nil {
		wait = min(wait, l.Next.Start.Sub(at))
	}
	return max(wait, time.Second)
}
