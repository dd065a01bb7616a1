package live

import (
	"context"
	"errors"
	"net/http"
	"time"
)

// writeTimeout is how long a receiver may take to accept one write.
const writeTimeout = 10 * time.Second

// A delivery is the server's answer to one request.
type delivery struct {
	cfg      *Config
	lines    *formatter
	w        http.ResponseWriter
	receiver position

	wantsCursor bool   // the request has a cursor header
	resumes     bool   // that header holds a cursor to resume from
	cursor      Cursor // after the last trigger sent

	begun     bool
	lastWrite time.Time
	deadline  reusableDeadline
}

// run sends triggers until the response is complete, the receiver has gone, or
// the feed fails.
func (d *delivery) run(ctx context.Context) error {
	defer d.deadline.stop()
	start, entries, err := d.cfg.Feed.Read(ctx, d.cursor)
	if err != nil {
		return err
	}
	if !d.resumes {
		n := d.past(entries)
		start, entries = start.plus(n), entries[n:]
	}
	d.cursor = start
	for {
		n := d.due(entries)
		body, err := d.lines.format(entries[:n])
		if err != nil {
			return err
		}
		last := d.cfg.Mode == ShortPolling || d.cfg.Mode == LongPolling && n > 0
		if n == 0 && d.begun && time.Since(d.lastWrite) >= keepAlive {
			body = []byte("\n")
		}
		// A long poll sends nothing until it has a trigger. The exception is a
		// receiver that uses cursors: it gets the header at once, so that it can
		// resume if the connection breaks first.
		opens := !d.begun && (d.cfg.Mode != LongPolling || d.wantsCursor)
		if (opens || len(body) > 0) && !d.write(body, last) || last {
			return nil
		}
		d.cursor = d.cursor.plus(n)
		if err := d.wait(ctx, entries[n:]); err != nil {
			return err
		}
		if start, entries, err = d.cfg.Feed.Read(ctx, d.cursor); err != nil {
			return err
		}
		if start != d.cursor && d.begun && d.wantsCursor {
			// The feed has skipped entries. The receiver advances its cursor by counting
			// triggers, so end here, and let the next response's header show the gap.
			return nil
		}
		d.cursor = start
	}
}

// past counts the entries that are too old for a receiver that has no cursor.
// Triggers stay in order, so none is too old that follows one whose Media Time is
// still ahead, however long ago it was published.
func (d *delivery) past(entries []Entry) int {
	var window time.Duration
	if d.cfg.Mode == ShortPolling {
		window = d.cfg.PollPeriod
	}
	end := len(entries) // no entry from here on is too old
	for i := end - 1; i >= 0 && d.receiver.known; i-- {
		if e := &entries[i]; e.HasMediaTime {
			if ahead(d.receiver.mediaTime, e.MediaTime) >= window {
				return i + 1 + d.older(entries[i+1:end], window)
			}
			end = i
		}
	}
	return d.older(entries[:end], window)
}

// older counts the entries up to the last that was published at least age before
// the request.
func (d *delivery) older(entries []Entry, age time.Duration) int {
	n := len(entries)
	for n > 0 && d.receiver.at.Sub(entries[n-1].Published) < age {
		n--
	}
	return n
}

// due counts the entries that the receiver has reached.
func (d *delivery) due(entries []Entry) int {
	now := d.receiver.now()
	if d.cfg.Mode == ShortPolling {
		now = d.receiver.mediaTime // as asked, so that consecutive polls neither overlap nor leave a gap
	}
	for i := range entries {
		if e := &entries[i]; e.HasMediaTime && d.receiver.known && ahead(e.MediaTime, now) > 0 {
			return i
		}
	}
	return len(entries)
}

// wait returns when the feed grows, the first held entry is due, or a keep-alive
// may be due.
func (d *delivery) wait(ctx context.Context, held []Entry) error {
	pause := keepAlive
	if d.begun {
		pause -= time.Since(d.lastWrite)
	}
	if len(held) > 0 {
		pause = min(pause, ahead(held[0].MediaTime, d.receiver.now()))
	}
	limited := d.deadline.by(ctx, time.Now().Add(pause))
	if err := d.cfg.Feed.Wait(limited, d.cursor.plus(len(held))); err != nil && limited.Err() == nil {
		return err
	}
	return ctx.Err()
}

// write sends part of the body and reports whether the receiver took it.
func (d *delivery) write(body []byte, last bool) bool {
	if !d.begun && d.wantsCursor {
		d.w.Header().Set(cursorHeader, formatCursor(d.cursor))
	}
	d.begun, d.lastWrite = true, time.Now()
	control := http.NewResponseController(d.w)
	_ = control.SetWriteDeadline(d.lastWrite.Add(writeTimeout)) // Not every writer has deadlines.
	if _, err := d.w.Write(body); err != nil || last {
		return err == nil
	}
	err := control.Flush()
	if errors.Is(err, http.ErrNotSupported) {
		d.cfg.Logger.Warn("live: the ResponseWriter cannot flush, so responses end early")
	}
	// HTTP/2 would end an idle stream at the deadline.
	_ = control.SetWriteDeadline(d.lastWrite.Add(keepAlive + writeTimeout))
	return err == nil
}
