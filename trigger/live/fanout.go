package live

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// A formatter makes response bodies. It remembers the last body of one trigger,
// which a whole audience asks for at once.
type formatter struct {
	last atomic.Pointer[line]
}

type line struct {
	trigger trigger.Trigger
	source  string // the entry's Text
	text    []byte
}

// format returns the entries' triggers, one a line. The caller does not change
// the result.
func (f *formatter) format(entries []Entry) (body []byte, err error) {
	single := len(entries) == 1
	if last := f.last.Load(); single && last != nil && last.trigger == entries[0].Trigger && last.source == entries[0].Text {
		return last.text, nil
	}
	for i := range entries {
		if body, err = entries[i].appendText(body); err != nil {
			return nil, err
		}
		body = append(body, '\n')
	}
	if single {
		f.last.Store(&line{entries[0].Trigger, entries[0].Text, body})
	}
	return body, nil
}

// A reusableDeadline puts a time limit on one wait after another. It reuses its
// context while it can, which saves a context and a timer for each receiver at
// each trigger.
type reusableDeadline struct {
	ctx    context.Context
	cancel context.CancelFunc
	at     time.Time
}

// by returns a child of parent that ends at t or sooner. Each call must have
// the same parent.
func (a *reusableDeadline) by(parent context.Context, t time.Time) context.Context {
	if a.ctx == nil || a.ctx.Err() != nil || t.Before(a.at) {
		a.stop()
		a.ctx, a.cancel = context.WithDeadline(parent, t)
		a.at = t
	}
	return a.ctx
}

func (a *reusableDeadline) stop() {
	if a.cancel != nil {
		a.cancel()
	}
}
