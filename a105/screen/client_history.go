package screen

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A historyReader follows a stream through X_GetTriggerHistory. An event only
// says that there is more to ask for, so a lost one costs nothing.
type historyReader struct {
	service  *control.Client
	filtered bool
	log      *slog.Logger

	epoch string
	after uint32 // the number of the last message accounted for
}

// start notes where the stream stands.
func (r *historyReader) start(ctx context.Context) error {
	b, err := r.ask(ctx, math.MaxUint32)
	r.epoch, r.after = b.Epoch, b.Last
	return err
}

func (r *historyReader) read(ctx context.Context, s *subscription, send func(Delivery)) error {
	// The events of a burst coalesce, and a few requests fetch it all.
	news := stream.Go(ctx, stream.Latest, func(ctx context.Context, announce func(struct{})) error {
		for {
			e, err := s.next(ctx)
			if err != nil {
				return err
			}
			if _, ok := e.Value(deliveryTimeVariable(r.filtered)); ok || e.Gap {
				announce(struct{}{})
			}
		}
	})
	defer news.Close()

	var pause backoff.Backoff
	for behind := false; ; {
		wait, cancel := ctx, func() {}
		if behind {
			wait, cancel = context.WithTimeout(ctx, pause.Next())
		}
		_, err := news.Next(wait)
		retry := wait.Err() != nil && ctx.Err() == nil
		cancel()
		if err != nil && !retry {
			return err
		}
		err = r.catchUp(ctx, send)
		behind = err != nil
		if !behind {
			pause.Reset()
		} else if ctx.Err() == nil {
			r.log.Warn("trigger history not read; trying again", "err", err)
		}
	}
}

// catchUp delivers all that is new.
func (r *historyReader) catchUp(ctx context.Context, send func(Delivery)) error {
	for restarted := false; ; {
		b, err := r.ask(ctx, r.after)
		if err != nil {
			return err
		}
		if b.Epoch != r.epoch {
			if restarted {
				return errors.New("the receiver keeps restarting")
			}
			r.epoch, r.after, restarted = b.Epoch, 0, true
			send(gapDelivery(errors.New("the receiver restarted")))
			continue
		}
		r.deliver(b, send)
		if r.after >= b.Last {
			return nil
		}
	}
}

// deliver sends what is new in b. If b says there is more but holds none of it,
// that is skipped as a gap, so that catchUp cannot ask for ever.
func (r *historyReader) deliver(b batch, send func(Delivery)) {
	skipTo := func(number uint32) {
		if number > r.after {
			send(gapDelivery(fmt.Errorf("the receiver no longer had %d of them", number-r.after)))
			r.after = number
		}
	}
	before := r.after
	for _, e := range b.Entries {
		if e.Number > r.after {
			skipTo(e.Number - 1)
			send(newDelivery(e.XML, e.Time))
			r.after = e.Number
		}
	}
	if r.after == before {
		skipTo(b.Last)
	}
}

func (r *historyReader) ask(ctx context.Context, after uint32) (batch, error) {
	var out historyResponse
	if err := r.service.Call(ctx, actionHistory, historyRequest{Filtered: r.filtered, After: after}, &out); err != nil {
		return batch{}, err
	}
	return parseBatch(out.History)
}
