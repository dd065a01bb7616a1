package a338test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"

	"github.com/secondscreen/secondscreen/internal/ws"
)

func relayChecks() []check {
	return []check{
		{"relay-pairing", "5.5", `Both ends of an app-endpoint get "pairingcompleted", whichever comes first`, onRelay(checkPairing)},
		{"relay-messages", "5.5", "Text and binary messages pass both ways, unchanged and in order", onPairs(checkRelayed)},
		{"relay-endpoints", "5.5", "An end is paired only with one of the same app-endpoint", onPairs(checkSeparation)},
		{"relay-close", "5.5", "When either end closes, so does the other", onPairs(checkRelayClose)},
	}
}

// A relay is the connections of one check to the receiver's relay.
type relay struct {
	*probe
	prefix string // of its app-endpoints, which no other application has
	ends   []*relayEnd
}

// A relayEnd is one application's connection.
type relayEnd struct {
	name   string
	conn   *ws.Conn
	log    *transcript
	hangUp func()
}

func onRelay(talk func(context.Context, *relay) error) func(context.Context, *probe) error {
	return func(ctx context.Context, p *probe) error {
		if p.app.local == nil || p.app.remote == nil {
			return skip("there are no endpoints of the relay to use")
		}
		r := &relay{probe: p, prefix: "com.example." + rand.Text() + "."}
		defer func() {
			for _, end := range r.ends {
				end.hangUp()
			}
		}()
		return talk(ctx, r)
	}
}

// onPairs is onRelay for a check that needs pairing to work.
func onPairs(talk func(context.Context, *relay) error) func(context.Context, *probe) error {
	return onRelay(func(ctx context.Context, r *relay) error {
		if !r.pairs {
			return skip("the relay does not pair")
		}
		return talk(ctx, r)
	})
}

// A seat is where an end connects.
type seat struct {
	side     string
	base     *url.URL
	endpoint string
}

func (r *relay) local(endpoint string) seat  { return seat{"local", r.app.local, endpoint} }
func (r *relay) remote(endpoint string) seat { return seat{"remote", r.app.remote, endpoint} }

// join connects to each seat in turn, and then waits until all are paired.
func (r *relay) join(ctx context.Context, seats ...seat) ([]*relayEnd, error) {
	first := len(r.ends)
	for _, s := range seats {
		end := &relayEnd{name: s.side + " end of " + s.endpoint, log: &r.log}
		target := s.base.String() + r.prefix + s.endpoint
		r.log.sent(end.name + ": GET " + target)
		var err error
		if end.conn, end.hangUp, err = r.dial(ctx, target); err != nil {
			return nil, fmt.Errorf("the %s: %w", end.name, err)
		}
		r.ends = append(r.ends, end)
	}
	for _, end := range r.ends[first:] {
		if err := end.expect(frame{ws.Text, "pairingcompleted"}); err != nil {
			return nil, err
		}
	}
	return r.ends[first:], nil
}

// A frame is a WebSocket message.
type frame struct {
	typ  ws.Type
	data string
}

func (f frame) String() string {
	if f.typ == ws.Binary {
		return fmt.Sprintf("binary %q", f.data)
	}
	return fmt.Sprintf("text %q", f.data)
}

func (e *relayEnd) send(f frame) error {
	e.log.sent(e.name + ": " + f.String())
	if err := e.conn.Write(f.typ, []byte(f.data)); err != nil {
		return linkError{err}
	}
	return nil
}

func (e *relayEnd) read() (frame, error) {
	typ, data, err := e.conn.Read()
	if err != nil {
		return frame{}, linkError{err}
	}
	f := frame{typ, string(data)}
	e.log.received(e.name + ": " + f.String())
	return f, nil
}

func (e *relayEnd) expect(want frame) error {
	got, err := e.read()
	if err == nil && got != want {
		return fmt.Errorf("the %s got %v, want %v", e.name, got, want)
	}
	return err
}

// pass sends frames from one end, and expects them at the other.
func pass(from, to *relayEnd, frames ...frame) error {
	for _, f := range frames {
		if err := from.send(f); err != nil {
			return err
		}
	}
	for _, f := range frames {
		if err := to.expect(f); err != nil {
			return err
		}
	}
	return nil
}

func checkPairing(ctx context.Context, r *relay) error {
	_, err := r.join(ctx, r.local("a"), r.remote("a"), r.remote("b"), r.local("b"))
	r.pairs = err == nil
	return err
}

func checkRelayed(ctx context.Context, r *relay) error {
	ends, err := r.join(ctx, r.local("a"), r.remote("a"))
	if err != nil {
		return err
	}
	frames := []frame{{ws.Text, "first, 첫째"}, {ws.Binary, "\x00\xff second"}, {ws.Text, "third"}}
	if err := pass(ends[0], ends[1], frames...); err != nil {
		return err
	}
	return pass(ends[1], ends[0], frames...)
}

// checkSeparation connects in an order that crosses the pairs of a relay that
// ignores app-endpoints, so that it need not wait out silence.
func checkSeparation(ctx context.Context, r *relay) error {
	ends, err := r.join(ctx, r.local("12"), r.remote("21"), r.local("21"), r.remote("12"))
	if err != nil {
		return err
	}
	if err := ends[1].send(frame{ws.Text, "for 21"}); err != nil {
		return err
	}
	if err := pass(ends[3], ends[0], frame{ws.Text, "for 12"}); err != nil {
		return err
	}
	return ends[2].expect(frame{ws.Text, "for 21"})
}

func checkRelayClose(ctx context.Context, r *relay) error {
	for _, seats := range [][]seat{{r.local("a"), r.remote("a")}, {r.remote("b"), r.local("b")}} {
		ends, err := r.join(ctx, seats...)
		if err != nil {
			return err
		}
		r.log.sent(ends[0].name + ": close")
		ends[0].hangUp()
		if _, err := ends[1].read(); err == nil || ctx.Err() != nil {
			return errors.New("the " + ends[1].name + " stays open")
		}
		r.log.received(ends[1].name + ": close")
	}
	return nil
}
