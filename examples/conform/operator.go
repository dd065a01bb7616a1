package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/a338test"
)

// patience is the time that the operator has for each prompt.
const patience = 10 * time.Minute

// An operator is the person who makes the receiver act.
type operator struct {
	prompts io.Writer
	answers chan string // closed at the end of input
}

// newOperator reads answers from in until it or ctx ends. A read from a
// terminal cannot be interrupted, so nothing waits for it.
func newOperator(ctx context.Context, in io.Reader, prompts io.Writer) *operator {
	o := &operator{prompts: prompts, answers: make(chan string)}
	go func() {
		defer close(o.answers)
		for lines := bufio.NewScanner(in); lines.Scan(); {
			select {
			case o.answers <- strings.ToLower(strings.TrimSpace(lines.Text())):
			case <-ctx.Done():
				return
			}
		}
	}()
	return o
}

// ask returns [errors.ErrUnsupported] if the operator skips the task, or has left.
func (o *operator) ask(ctx context.Context, task string) error {
	for {
		fmt.Fprintf(o.prompts, "%s. Then press Enter, or type s to skip.\n", task)
		select {
		case <-ctx.Done():
			return fmt.Errorf("no answer (%w): %w", ctx.Err(), errors.ErrUnsupported)
		case answer, present := <-o.answers:
			if !present || answer == "s" || answer == "skip" {
				return errors.ErrUnsupported
			}
			if answer == "" {
				return nil
			}
		}
	}
}

// takeHooks makes each hook of cfg a prompt.
func (o *operator) takeHooks(cfg *a338test.Config) {
	tasks := map[a338.MsgType]string{
		a338.MsgServiceChange:       "Select another service",
		a338.MsgServiceGuideChange:  "Load a new or changed guide",
		a338.MsgAlertingChange:      "Raise a new alert, if you can with rich media at a relative URL",
		a338.MsgMediaTimeChange:     "Seek to another position",
		a338.MsgPlaybackStateChange: "Pause, or play if it is paused",
		a338.MsgPlaybackRateChange:  "Change the speed of playback",
	}
	cfg.HookTimeout = patience
	cfg.Provoke = func(ctx context.Context, t a338.MsgType) error { return o.ask(ctx, tasks[t]) }
	cfg.PublishEvent = func(ctx context.Context, e a338.Event) error {
		return o.ask(ctx, fmt.Sprintf("Send an event with the scheme %s and the value %s", e.Scheme, e.Value))
	}
	cfg.Announce = func(ctx context.Context) error {
		return o.ask(ctx, "Make the receiver advertise itself, as by joining the network again")
	}
}
