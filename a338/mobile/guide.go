package mobile

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/internal/systime"
)

// guideCheck is the longest wait between two looks at what is on, since the TV's
// clock may be set, and a look may fail.
const guideCheck = time.Minute

// A Program is one showing in the TV's guide.
type Program struct {
	Title       string
	Summary     string
	StartMillis int64
	EndMillis   int64
}

// A NowNextListener is given the program that is on and the one after it. Either
// is null if the guide does not have it.
type NowNextListener interface {
	OnNowNext(now, next *Program) error
}

// WatchNowNext gives what is on the TV's service, and again whenever that changes.
func (c *Connection) WatchNowNext(listener NowNextListener) *Subscription {
	return c.start("now and next", listener, func(ctx context.Context, t task) {
		stale := make(chan struct{}, 1)
		go follow(ctx, t, c.client.Service, markStale[string](stale))
		go follow(ctx, t, c.client.GuideURLs, markStale[[]a338.GuideURL](stale))
		go follow(ctx, t, c.client.Status, markStale[cd.Status](stale))
		c.followNowNext(ctx, t, stale, listener)
	})
}

// markStale returns a listener that puts a token on stale, unless one is there.
func markStale[T any](stale chan<- struct{}) func(T) error {
	return func(T) error {
		select {
		case stale <- struct{}{}:
		default:
		}
		return nil
	}
}

// followNowNext looks at what is on when a program ends and at each token on
// stale, and tells listener of any change.
func (c *Connection) followNowNext(ctx context.Context, t task, stale <-chan struct{}, listener NowNextListener) {
	due := systime.NewTimer(guideCheck)
	defer due.Stop()
	var shown *[2]Program
	var reported string
	for {
		select {
		case <-stale:
		case <-due.C:
		case <-ctx.Done():
			return
		}
		now, next, err := c.client.NowNext(ctx) // programs may come with an error
		if ctx.Err() != nil || errors.Is(err, cd.ErrDisconnected) {
			continue // the status says when to look again
		}
		t.reportNew(err, &reported)
		on := [2]Program{c.program(now), c.program(next)}
		if shown == nil || on != *shown {
			shown = &on
			t.call(ctx, func() error { return listener.OnNowNext(orNil(on[0]), orNil(on[1])) })
		}
		due.Reset(c.untilChange(ctx, on))
	}
}

// untilChange returns how long the programs hold, by the clock that the guide
// goes by: the broadcast's, if the TV tells it.
func (c *Connection) untilChange(ctx context.Context, on [2]Program) time.Duration {
	clock, err := c.client.QueryWallClock(ctx)
	if err != nil || clock.IsZero() {
		clock = time.Now()
	}
	wait := guideCheck
	for _, change := range []int64{on[0].EndMillis, on[1].StartMillis} {
		if change != 0 {
			wait = min(wait, time.UnixMilli(change).Sub(clock))
		}
	}
	return max(wait, time.Second)
}

// program converts p. One that the guide does not have is zero.
func (c *Connection) program(p *esg.Program) Program {
	if p == nil {
		return Program{}
	}
	return Program{
		Title: p.Title(c.languages...), Summary: p.Content.Description.Pick(c.languages...),
		StartMillis: unixMillis(p.Start), EndMillis: unixMillis(p.End),
	}
}

func orNil(p Program) *Program {
	if p == (Program{}) {
		return nil
	}
	return &p
}
