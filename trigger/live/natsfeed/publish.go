package natsfeed

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// Publish issues a trigger now, as [live.MemoryFeed.Publish] does. It returns
// once most of the replicas have it, trying for up to 30 s, and stores it once
// however many tries that takes. If it runs out of time, the trigger may have
// been stored or not.
func (f *Feed) Publish(ctx context.Context, t trigger.Trigger) error {
	return f.PublishEntry(ctx, live.Entry{Trigger: t})
}

// PublishAt is [Feed.Publish] at a Media Time, which may be yet to come. It
// refuses a time earlier than the last one in the history, whoever published it.
func (f *Feed) PublishAt(ctx context.Context, mediaTime time.Duration, t trigger.Trigger) error {
	return f.PublishEntry(ctx, live.Entry{Trigger: t, MediaTime: mediaTime, HasMediaTime: true})
}

// PublishEntry is [Feed.Publish] or, if e has a Media Time, [Feed.PublishAt], for
// a trigger whose text is to be kept. NATS sets Published.
func (f *Feed) PublishEntry(ctx context.Context, e live.Entry) error {
	if e.HasMediaTime && e.MediaTime < 0 {
		return f.wrap("publish", fmt.Errorf("the Media Time %v is negative", e.MediaTime))
	}
	e.MediaTime %= trigger.MaxMediaTime + time.Millisecond
	return f.add(ctx, e)
}

// add publishes the entry on condition that it gets one particular sequence
// number, and tries the next number only once another message has taken that one.
// So a retry after a lost answer cannot store the entry twice.
func (f *Feed) add(ctx context.Context, e live.Entry) error {
	id := rand.Text()
	msg, err := encode(e, id)
	if err != nil {
		return f.wrap("publish", err)
	}
	msg.Subject = f.subject()

	var offered live.Cursor // the end of the stream at the last try
	return f.change(ctx, "publish", func(ctx context.Context, v *view) error {
		if offered != (live.Cursor{}) && offered != v.end() {
			if !v.holds(offered) {
				return finalError{errors.New("the history no longer shows whether the trigger was stored")}
			}
			if v.ids[offered.Seq-v.start.Seq] == id {
				return nil
			}
		}
		if last, ok := v.mediaTime(); ok && e.HasMediaTime && before(e.MediaTime, last) {
			return finalError{fmt.Errorf("the Media Time %v is before the last trigger's, %v", e.MediaTime, last)}
		}
		offered = v.end()
		_, err := f.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequence(offered.Seq))
		return err
	})
}

// before compares Media Times the short way round their 32 bits of milliseconds.
func before(a, b time.Duration) bool { return int32(a.Milliseconds()-b.Milliseconds()) < 0 }

// Reset forgets every trigger, so that Media Time may start again. Other servers
// follow within a second, and before they serve a later trigger. A client that
// had not received them all gets [live.ErrGap].
func (f *Feed) Reset(ctx context.Context) error {
	var end live.Cursor // fixed, so that a second try spares newer triggers
	return f.change(ctx, "reset", func(ctx context.Context, v *view) error {
		if end.Epoch != v.start.Epoch {
			end = v.end()
		}
		if v.start.Seq >= end.Seq {
			return nil
		}
		s, _, err := f.stream(ctx)
		if err != nil {
			return err
		}
		defer f.pollSoon()
		return s.Purge(ctx, jetstream.WithPurgeSequence(end.Seq+1))
	})
}

// change retries a write to the stream, giving each try a fresh view. It allows
// one writer at a time, because concurrent ones would compete for the same
// sequence number and all but one would fail.
func (f *Feed) change(ctx context.Context, operation string, write func(context.Context, *view) error) error {
	return f.retry(ctx, operation, func(ctx context.Context) error {
		select {
		case f.writing <- struct{}{}:
			defer func() { <-f.writing }()
		case <-ctx.Done():
			return ctx.Err()
		}
		v, err := f.refresh(ctx)
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		return write(ctx, v)
	})
}
