package natsfeed

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/secondscreen/secondscreen/trigger/live"
)

// pollPeriod is the longest pause between polls of the stream. It bounds the
// delay of a trigger whose announcement is lost.
const pollPeriod = time.Second

// A poll is one read of the stream's new messages. view and err are set when done
// is closed.
type poll struct {
	done chan struct{}
	view *view
	err  error
}

func newPoll() *poll { return &poll{done: make(chan struct{})} }

// refresh returns a view with everything that was stored before the call.
func (f *Feed) refresh(ctx context.Context) (*view, error) {
	r := f.nextPoll.Load()
	f.pollSoon()
	return f.await(ctx, r)
}

func (f *Feed) await(ctx context.Context, r *poll) (*view, error) {
	select {
	case <-r.done:
		return r.view, r.err
	case <-f.open.Done():
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (f *Feed) pollSoon() {
	select {
	case f.pollNow <- struct{}{}:
	default:
	}
}

// listen starts a poll whenever the stream announces a message.
func (f *Feed) listen(stored *nats.Subscription) {
	defer func() { _ = stored.Unsubscribe() }() // It fails only on a closed connection.
	for {
		if _, err := stored.NextMsgWithContext(f.open); err != nil && !errors.Is(err, nats.ErrSlowConsumer) {
			return
		}
		f.pollSoon()
	}
}

// follow keeps the view up to date until the feed is closed. It asks for
// messages by number rather than through a consumer, so that NATS holds no state
// for a server, and a node's death leaves nothing to rebuild.
func (f *Feed) follow() {
	defer func() { close(f.view.Load().replaced) }()
	var (
		copied  history // ahead of the view after a poll that failed midway
		current = time.Now()
		failing bool
	)
	for {
		select {
		case <-f.pollNow:
		case <-time.After(pollPeriod):
		case <-f.open.Done():
			return
		}
		r := f.nextPoll.Swap(newPoll())
		r.err = f.catchUp(&copied)
		if f.open.Err() != nil {
			return
		}
		switch v := f.view.Load(); {
		case r.err == nil:
			current = time.Now()
			if v.stale != nil || v.start != copied.start || v.end() != copied.end() {
				f.setView(copied, nil)
			}
		case v.stale == nil && time.Since(current) >= f.cfg.MaxStale:
			f.setView(v.history, fmt.Errorf("out of date for over %v: %w", f.cfg.MaxStale, r.err))
		}
		if r.err != nil && !failing {
			f.cfg.Logger.Warn("natsfeed: cannot read the stream", "err", r.err)
		} else if r.err == nil && failing {
			f.cfg.Logger.Info("natsfeed: reading the stream again")
		}
		failing = r.err != nil
		r.view = f.view.Load()
		close(r.done)
	}
}

func (f *Feed) setView(h history, stale error) {
	close(f.view.Swap(&view{history: h, stale: stale, replaced: make(chan struct{})}).replaced)
}

// catchUp makes h the same as the stream.
func (f *Feed) catchUp(h *history) error {
	s, epoch, err := f.stream(f.open)
	if err != nil {
		return err
	}
	if epoch != h.start.Epoch {
		*h = history{start: live.Cursor{Epoch: epoch}}
	}
	state := s.CachedInfo().State
	if state.LastSeq < h.end().Seq {
		return fmt.Errorf("the stream has gone back from message %d to %d", h.end().Seq, state.LastSeq)
	}
	h.forget(max(state.FirstSeq, 1) - 1)
	for seq := h.end().Seq + 1; seq <= state.LastSeq; seq++ {
		msg, err := f.message(s, seq)
		if err != nil {
			return fmt.Errorf("message %d: %w", seq, err)
		}
		e, err := decode(msg)
		if err != nil {
			f.cfg.Logger.Warn("natsfeed: the history starts again after a bad message", "seq", seq, "err", err)
			h.forget(seq)
			continue
		}
		h.entries, h.ids = append(h.entries, e), append(h.ids, msg.Header.Get(idHeader))
	}
	return nil
}

func (f *Feed) message(s jetstream.Stream, seq uint64) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(f.open, requestTimeout)
	defer cancel()
	return s.GetMsg(ctx, seq)
}
