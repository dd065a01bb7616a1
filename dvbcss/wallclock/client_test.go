package wallclock

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

// A link is a client's socket to a scripted TV.
type link struct {
	net.Conn
	tv     func(l *link, request message)
	in     chan []byte
	closed chan struct{}
}

func (l *link) Close() error { close(l.closed); return nil }

func (l *link) Write(b []byte) (int, error) {
	m, _ := parseMessage(b)
	l.tv(l, m)
	return len(b), nil
}

func (l *link) Read(b []byte) (int, error) {
	select {
	case datagram := <-l.in:
		if datagram == nil {
			return 0, errors.New("connection refused")
		}
		return copy(b, datagram), nil
	case <-l.closed:
		return 0, net.ErrClosed
	}
}

// deliver hands the client a datagram, or for nil an error, after a delay.
func (l *link) deliver(after time.Duration, b []byte) {
	time.AfterFunc(after, func() {
		select {
		case l.in <- b:
		case <-l.closed:
		}
	})
}

func dialScript(t *testing.T, cfg ClientConfig, tv func(*link, message)) (*Client, error) {
	cfg.DialContext = func(context.Context, string, string) (net.Conn, error) {
		return &link{tv: tv, in: make(chan []byte), closed: make(chan struct{})}, nil
	}
	return Dial(t.Context(), "udp://tv.example:6677", &cfg)
}

func answer(m message, k kind, receive, transmit Time) []byte {
	return message{k, m.originate, quality{time.Microsecond, 500}, receive, transmit}.marshal()
}

func TestBoundHoldsInSimulation(t *testing.T) {
	for seed := range uint64(48) {
		synctest.Test(t, func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			upTo := func(d time.Duration) time.Duration { return time.Duration(r.Int64N(int64(d))) }
			// Each clock is off by all of its 500 ppm, in opposite directions.
			rate := math.Pow(1.0005/0.9995, float64(seed%3)-1)
			start, epoch := time.Now(), Time(r.Int64N(4e18))
			truth := func(in time.Duration) Time { return epoch + Time(float64(time.Since(start)+in)*rate) }
			scales := []time.Duration{1, time.Millisecond, 20 * time.Millisecond, 400 * time.Millisecond}
			out, back := scales[seed%4], scales[seed/4%4]
			c := must(dialScript(t, ClientConfig{Timeout: time.Minute}, func(l *link, m message) {
				received := out + upTo(out)
				sent := received + upTo(time.Millisecond)
				send := func(k kind) {
					if r.Float64() > 0.3 {
						l.deliver(sent+back+upTo(back), answer(m, k, truth(received), truth(sent)))
					}
				}
				if seed%5 < 3 {
					send(response)
					return
				}
				send(provisional)
				sent += upTo(5 * time.Millisecond)
				send(followUp)
			}))
			defer c.Close()
			for range 2000 {
				time.Sleep(17 * time.Millisecond)
				now, bound, ok := c.Now()
				if off := now.Sub(truth(0)).Abs(); !ok || off > bound || bound > out+back+15*time.Millisecond {
					t.Fatalf("seed %d: off by %v, bound %v, ok %v", seed, off, bound, ok)
				}
			}
			if s := must(c.Changes(t.Context()).Next(t.Context())); s.Jumps != 0 {
				t.Errorf("seed %d: %+v", seed, s)
			}
		})
	}
}

func TestSilenceAndRestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tv atomic.Pointer[Clock]
		tv.Store(NewClock())
		c := must(dialScript(t, ClientConfig{}, func(l *link, m message) {
			if clock := tv.Load(); clock != nil {
				l.deliver(0, answer(m, provisional, clock.Now(), clock.Now())) // the follow-up is lost
			} else {
				l.deliver(0, nil)
			}
		}))
		tv.Store(nil)
		start, changes := time.Now(), c.Changes(t.Context())
		next := func() Status { return must(changes.Next(t.Context())) }
		if s := next(); !s.InSync {
			t.Errorf("at first: %+v", s)
		}
		if s := next(); s.InSync || s.Bound < 3*time.Millisecond || time.Since(start) != 3*time.Second {
			t.Errorf("after %v: %+v", time.Since(start), s)
		}
		time.Sleep(time.Minute)
		if _, bound, ok := c.Now(); ok || bound < 63*time.Millisecond {
			t.Errorf("in silence: %v, %v", bound, ok)
		}
		c.mu.Lock()
		if len(c.pending) != maxPending {
			t.Errorf("%d requests pending", len(c.pending))
		}
		c.mu.Unlock()

		tv.Store(NewClock())
		if s := next(); !s.InSync || s.Jumps != 1 {
			t.Errorf("after a restart: %+v", s)
		}
		if now, bound, ok := c.Now(); !ok || now.Sub(tv.Load().Now()).Abs() > bound {
			t.Errorf("after a restart: %v, %v, %v", now, bound, ok)
		}
		err := errors.Join(c.Close(), c.Close())
		if _, _, ok := c.Now(); ok || err != nil || next().InSync {
			t.Errorf("after Close: %v, %v", ok, err)
		}
		if _, err := changes.Next(t.Context()); !errors.Is(err, io.EOF) {
			t.Errorf("the changes ended with %v", err)
		}
	})
}

func TestReplyFromBeforeAJumpIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, requests := NewClock(), 0
		c := must(dialScript(t, ClientConfig{}, func(l *link, m message) {
			now, delay := clock.Now(), time.Millisecond
			requests++
			switch {
			case requests == 2:
				delay = 300 * time.Millisecond // overtaken by the third
			case requests > 2:
				now = now.Add(time.Hour)
			}
			l.deliver(delay, answer(m, response, now, now))
		}))
		defer c.Close()
		time.Sleep(600 * time.Millisecond)
		if now, bound, _ := c.Now(); now.Sub(clock.Now().Add(time.Hour)).Abs() > bound {
			t.Errorf("%v ± %v is from before the jump", now, bound)
		}
	})
}

// A connected UDP socket keeps the source address that it had when it was opened.
func TestClientRecoversWhenItsAddressChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const none = 0
		var address atomic.Int32
		var sockets []*link
		address.Store(1)
		tv := NewClock()
		c := must(Dial(t.Context(), "udp://tv.example:6677", &ClientConfig{
			DialContext: func(context.Context, string, string) (net.Conn, error) {
				source := address.Load()
				if source == none {
					return nil, errors.New("network is unreachable")
				}
				socket := &link{in: make(chan []byte), closed: make(chan struct{}), tv: func(l *link, m message) {
					if address.Load() == source {
						l.deliver(time.Millisecond, answer(m, response, tv.Now(), tv.Now()))
					}
				}}
				sockets = append(sockets, socket)
				return socket, nil
			},
		}))
		defer c.Close()
		time.Sleep(time.Minute)
		address.Store(none)
		time.Sleep(time.Minute)
		address.Store(2)
		time.Sleep(3100 * time.Millisecond)
		if now, bound, ok := c.Now(); !ok || now.Sub(tv.Now()).Abs() > bound {
			t.Fatalf("at the new address: %v ± %v, %v; the TV is at %v", now, bound, ok, tv.Now())
		}
		_ = c.Close()
		if len(sockets) != 2 {
			t.Errorf("opened %d sockets for two addresses", len(sockets))
		}
		for _, socket := range sockets {
			<-socket.closed
		}
	})
}

func TestClientDropsBadReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := dialScript(t, ClientConfig{}, func(l *link, m message) {
			for _, b := range append(unusable(answer(m, response, 1, 1)),
				m.marshal(),
				answer(message{}, response, 1, 1), // to no request
				answer(m, response, 2, 1),         // sent before it was received
				answer(m, response, 0, 1e9),       // held for longer than the round trip
				message{response, m.originate, quality{2 * time.Second, 1}, 1, 1}.marshal(),
				message{response, m.originate, quality{1, worstPPM + 1}, 1, 1}.marshal(),
			) {
				l.deliver(0, b)
			}
		})
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("Dial: %v", err)
		}
	})
}

func TestBadSettings(t *testing.T) {
	refuse := func(wcURL string, cfg ClientConfig, want string) {
		t.Helper()
		cfg.DialContext = func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("dialled") }
		if _, err := Dial(t.Context(), wcURL, &cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Dial(%q): %v, want %q", wcURL, err, want)
		}
	}
	for _, u := range []string{"", "ws://tv:1", "udp://tv", "udp://:1", "udp://tv:0", "udp://tv:65536"} {
		refuse(u, ClientConfig{}, "udp://host:port")
	}
	for _, host := range []string{"0.0.0.0", "[::]", "239.255.255.250", "255.255.255.255", "[ff02::c]"} {
		refuse("udp://"+host+":1", ClientConfig{}, "one host")
	}
	refuse("udp://tv:x", ClientConfig{}, "invalid port")
	refuse("udp://[fe80::1%25lo]:1", ClientConfig{}, "dialled")
	refuse("udp://tv:1", ClientConfig{Interval: -1}, "Interval")
	refuse("udp://tv:1", ClientConfig{Timeout: 1}, "Timeout")
	refuse("udp://tv:1", ClientConfig{Precision: -1}, "Precision")
	if _, err := NewServer(Config{MaxDriftPPM: math.NaN()}); err == nil {
		t.Error("NewServer took NaN")
	}
}

func TestTimeIsUnknownFromStandbyUntilTheNextReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := NewClock()
		var slept atomic.Int64
		tvNow := func() Time { return tv.At(time.Now().Add(time.Duration(slept.Load()))) }
		c := must(dialScript(t, ClientConfig{}, func(l *link, m message) {
			l.deliver(0, answer(m, provisional, tvNow(), tvNow()))
		}))
		defer c.Close()
		synctest.Wait()
		slept.Store(int64(time.Hour))
		systime.FakeStandby(time.Hour)
		for _, want := range []bool{false, true} {
			if now, bound, ok := c.Now(); ok != want || now.Sub(tvNow()).Abs() > bound {
				t.Errorf("off by %v within %v, and ok is %v, want %v", now.Sub(tvNow()), bound, ok, want)
			}
			time.Sleep(2 * time.Second)
		}
	})
}
