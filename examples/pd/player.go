package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

// A player plays the caption commands of one file at a time, each when its
// picture would be shown.
type player struct {
	deliver func(caption.Command) error
	replace func() error // says that one file has given way to another
	report  io.Writer

	mu      sync.Mutex
	current *playing // nil if there is none
	closed  bool
}

// A playing is one run through a file.
type playing struct {
	cancel context.CancelFunc
	done   chan struct{}
	wake   chan struct{} // tells of a pause or its end

	mu       sync.Mutex
	origin   time.Time // when the file would have begun, had there been no pause
	pausedAt time.Time // zero while it runs
}

// play starts a file in place of the one before, which goes on if this one
// cannot be read.
func (p *player) play(name string) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	in := bufio.NewReaderSize(f, extract.DetectLen)
	head, err := in.Peek(extract.DetectLen)
	if err != nil && !errors.Is(err, io.EOF) {
		return errors.Join(err, f.Close())
	}
	if extract.Detect(head) == extract.Unknown {
		return errors.Join(fmt.Errorf("%s is not a transport stream, an MCC file or CDPs", name), f.Close())
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return errors.Join(net.ErrClosed, f.Close())
	}
	if p.current != nil {
		p.stopLocked()
		if err := p.replace(); err != nil {
			return errors.Join(err, f.Close())
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	context.AfterFunc(ctx, func() { _ = f.Close() }) // which ends a long search for a command
	run := &playing{cancel: cancel, done: make(chan struct{}), wake: make(chan struct{}, 1), origin: time.Now()}
	p.current = run
	go func() {
		defer close(run.done)
		defer cancel()
		p.playAll(ctx, run, extract.NewReader(in))
	}()
	return nil
}

// playAll follows the first video stream that has a command, as a receiver shows
// one program.
func (p *player) playAll(ctx context.Context, run *playing, r *extract.Reader) {
	played, others := 0, 0
	c, err := r.Next()
	for pid := c.PID; err == nil; c, err = r.Next() {
		if c.PID != pid {
			others++
			continue
		}
		if !run.await(ctx, c.Elapsed) {
			return
		}
		_ = p.deliver(c.Command) // The engine reports a malformed one as a problem.
		played++
	}
	if ctx.Err() != nil {
		return
	}
	if !errors.Is(err, io.EOF) {
		fmt.Fprintln(p.report, "problem: ts:", cli.Text(err.Error()))
	}
	if skipped := r.Skipped(); skipped != nil {
		fmt.Fprintln(p.report, "problem: ts: skipped:", cli.Text(skipped.Error()))
	}
	if others > 0 {
		fmt.Fprintln(p.report, "problem: ts: skipped: commands of other video streams:", others)
	}
	fmt.Fprintln(p.report, "ts: no more commands; played", played)
}

// await reports whether the file has played for so long before ctx ended.
func (run *playing) await(ctx context.Context, elapsed time.Duration) bool {
	for ctx.Err() == nil {
		run.mu.Lock()
		left, paused := time.Until(run.origin.Add(elapsed)), !run.pausedAt.IsZero()
		run.mu.Unlock()
		var due <-chan time.Time
		if !paused {
			if left <= 0 {
				return true
			}
			due = time.After(left)
		}
		select {
		case <-due:
		case <-run.wake:
		case <-ctx.Done():
		}
	}
	return false
}

func (p *player) setPaused(paused bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != nil {
		p.current.setPaused(paused)
	}
}

func (run *playing) setPaused(paused bool) {
	run.mu.Lock()
	defer run.mu.Unlock()
	switch running := run.pausedAt.IsZero(); {
	case paused && running:
		run.pausedAt = time.Now()
	case !paused && !running:
		run.origin, run.pausedAt = run.origin.Add(time.Since(run.pausedAt)), time.Time{}
	}
	select {
	case run.wake <- struct{}{}:
	default:
	}
}

// stop returns once no more of the file can be delivered.
func (p *player) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopLocked()
}

func (p *player) stopLocked() {
	if p.current != nil {
		p.current.cancel()
		<-p.current.done
		p.current = nil
	}
}

// Close stops the player for good.
func (p *player) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.stopLocked()
	return nil
}
