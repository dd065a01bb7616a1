package screen_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/trigger"
)

// A household is a receiver and a phone on a network in memory.
type household struct {
	t      *testing.T
	lan    memnet.LAN
	box    *memnet.Machine
	tvCfg  screen.Config
	phone  screen.ClientConfig
	engine *a105.Engine
	tv     *screen.Receiver
	crash  func() // ends the receiver without a word on the network

	client   *screen.Client
	status   *screen.Stream[screen.Status]
	triggers *screen.Stream[screen.Delivery]
}

func homeAddr(host int) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("192.0.2.%d/24", host))
}

func inHousehold(t *testing.T, f func(*testing.T, *household)) {
	synctest.Test(t, func(t *testing.T) {
		h := &household{t: t, tvCfg: screen.Config{Name: "Den", UUID: "11111111-2222-3333-4444-555555555555"}}
		h.box = h.lan.Add(homeAddr(20))
		h.phone.Network.Stack = h.lan.Add(homeAddr(30)).Start()
		f(t, h)
	})
}

func (h *household) ok(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

// switchOn starts a receiver at a port, which for 0 is a free one.
func (h *household) switchOn(port int) {
	process := h.box.Start()
	listener, err := process.Listen("tcp", fmt.Sprint(":", port))
	h.ok(err)
	cfg := h.tvCfg
	cfg.Network = discovery.Network{Stack: process, Listener: listener}
	engine := a105.New(a105.Config{Offline: true})
	tv, err := screen.NewReceiver(engine, cfg)
	h.ok(err)
	h.engine, h.tv = engine, tv
	h.crash = func() {
		process.Kill()
		tv.Close()
		engine.Close()
	}
	h.t.Cleanup(h.crash)
	go func() { _ = tv.Run(context.Background()) }() // a crash makes it fail
}

func (h *household) dial() {
	h.t.Helper()
	dev, err := screen.FindFirst(h.t.Context(), &h.phone)
	h.ok(err)
	h.client, err = screen.Dial(h.t.Context(), dev, &h.phone)
	h.ok(err)
	h.t.Cleanup(func() { h.client.Close() })
	h.status = opened[screen.Status](h.t)(h.client.Status(h.t.Context()))
	h.expect(screen.Connected, time.Second)
}

// connect dials, opens the triggers, and lets the network settle.
func (h *household) connect() {
	h.t.Helper()
	h.dial()
	h.triggers = opened[screen.Delivery](h.t)(h.client.UnfilteredTriggers(h.t.Context()))
	time.Sleep(10 * time.Second)
}

func (h *household) broadcast(text string) {
	tr, err := trigger.Parse(text)
	h.ok(err)
	h.ok(h.engine.Trigger(tr))
}

func within[T any](t *testing.T, s *screen.Stream[T], limit time.Duration) (T, error) {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	return s.Next(ctx)
}

func (h *household) expect(state screen.State, limit time.Duration) screen.Status {
	h.t.Helper()
	start := time.Now()
	s, err := within(h.t, h.status, limit)
	if err != nil || s.State != state {
		h.t.Fatalf("status %v (%v), %v; want %v", s.State, s.Err, err, state)
	}
	h.t.Logf("%v after %v: %v", state, time.Since(start), s.Err)
	return s
}

func (h *household) expectLoss(limit time.Duration) error {
	h.t.Helper()
	s := h.expect(screen.Disconnected, limit)
	if d, err := within(h.t, h.triggers, time.Millisecond); !errors.Is(d.Err, screen.ErrGap) {
		h.t.Fatalf("got %+v, %v; want a gap", d, err)
	}
	return s.Err
}

// expectSteady checks that calls and triggers work, and that nothing more happens.
func (h *household) expectSteady() {
	h.t.Helper()
	_, err := h.client.App(h.t.Context())
	h.ok(err)
	h.broadcast("tv.example/steady?m=1")
	expectDeliveries(h.t, h.triggers, "tv.example/steady?m=1")
	if s, err := within(h.t, h.status, 10*time.Minute); !errors.Is(err, context.DeadlineExceeded) {
		h.t.Fatalf("then %v: %v, %v", s.State, s.Err, err)
	}
	if d, err := within(h.t, h.triggers, time.Second); !errors.Is(err, context.DeadlineExceeded) {
		h.t.Fatalf("then %+v, %v", d, err)
	}
}

func TestClientFollowsAMove(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.switchOn(8080)
		h.connect()
		h.box.SetAddrs(homeAddr(21))
		h.broadcast("tv.example/meanwhile?m=1")
		_ = h.expectLoss(10 * time.Second)
		if s := h.expect(screen.Reconnected, 5*time.Second); s.Device.Addr != homeAddr(21).Addr() {
			t.Errorf("reconnected to %v", s.Device.Addr)
		}
		expectDeliveries(t, h.triggers, "tv.example/meanwhile?m=1")
		h.expectSteady()
	})
}

func TestClientFollowsARestart(t *testing.T) {
	for name, c := range map[string]struct {
		goodbye bool
		port    int
		newUDN  bool
	}{
		"goodbye":           {goodbye: true, port: 8080},
		"goodbye, new port": {goodbye: true},
		"crash":             {port: 8080},
		"crash, new port":   {},
		"goodbye, new UDN":  {goodbye: true, port: 8080, newUDN: true},
	} {
		t.Run(name, func(t *testing.T) {
			inHousehold(t, func(t *testing.T, h *household) {
				h.switchOn(8080)
				h.connect()
				if c.goodbye {
					h.ok(h.tv.Close())
				} else {
					h.crash()
				}
				if c.newUDN {
					h.tvCfg.UUID = ""
				}
				time.Sleep(3 * time.Second)
				h.switchOn(c.port)
				_ = h.expectLoss(3 * time.Second)
				h.expect(screen.Reconnected, 6*time.Second)
				expectDeliveries(t, h.triggers, "restarted")
				h.expectSteady()
			})
		})
	}
}

// With no stream open, only SSDP and the periodic check can tell.
func TestIdleClientReportsItsStatus(t *testing.T) {
	inHousehold(t, func(_ *testing.T, h *household) {
		h.switchOn(8080)
		h.dial()
		time.Sleep(5 * time.Second)
		h.crash()
		h.switchOn(8080) // with a new boot ID
		h.expect(screen.Disconnected, 2*time.Second)
		h.expect(screen.Reconnected, time.Second)

		time.Sleep(5 * time.Second)
		h.ok(h.tv.Close())
		h.expect(screen.Disconnected, time.Second)
		h.switchOn(8080)
		h.expect(screen.Reconnected, 2*time.Second)

		time.Sleep(5 * time.Second)
		h.box.SetLink(false)
		h.expect(screen.Disconnected, 35*time.Second)
	})
}

func TestStreamsOutliveADropoutUntilLostTimeout(t *testing.T) {
	for _, timeout := range []time.Duration{0, -1} {
		inHousehold(t, func(t *testing.T, h *household) {
			h.phone.LostTimeout = timeout
			h.switchOn(8080)
			h.connect()
			h.box.SetLink(false)
			_ = h.expectLoss(40 * time.Second) // a renewal, and its timeout
			start := time.Now()
			_, err := within(t, h.triggers, time.Hour)
			want := map[time.Duration]time.Duration{0: 5 * time.Minute, -1: time.Hour}[timeout]
			if took := time.Since(start).Truncate(10 * time.Second); err == nil || took != want {
				t.Fatalf("after %v: %v", took, err)
			}
			if _, err := h.client.WatchApp(t.Context()); err == nil {
				t.Error("opened a stream from a lost receiver")
			}

			h.box.SetLink(true)
			h.expect(screen.Reconnected, 10*time.Second)
			if timeout == 0 {
				h.triggers = opened[screen.Delivery](t)(h.client.UnfilteredTriggers(t.Context()))
			}
			h.expectSteady()
		})
	}
}

func TestClientTakesNoOtherReceiverForItsOwn(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.switchOn(8080)
		h.connect()
		h.crash()
		h.tvCfg = screen.Config{Name: "Kitchen"}
		h.switchOn(8080)
		time.Sleep(time.Minute)
		h.expect(screen.Disconnected, time.Second)
		h.broadcast("tv.example/kitchen?m=1")
		if s, err := within(t, h.status, time.Minute); err == nil {
			t.Errorf("then %v", s.State)
		}
	})
}

func TestClientIgnoresOtherReceivers(t *testing.T) {
	inHousehold(t, func(_ *testing.T, h *household) {
		h.switchOn(8080)
		h.connect()
		other := &household{t: h.t, box: h.lan.Add(homeAddr(22)), tvCfg: screen.Config{Name: "Den"}}
		other.switchOn(8080)
		time.Sleep(5 * time.Second)
		h.ok(other.tv.Close())
		h.expectSteady()

		other.switchOn(8080)
		h.ok(h.tv.Close())
		_ = h.expectLoss(time.Second)
		if s, err := within(h.t, h.status, time.Minute); err == nil {
			h.t.Errorf("%v to %v", s.State, s.Device.Addr)
		}
	})
}

func TestClientSendsItsHeaderAndReportsRefusals(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		var answer atomic.Pointer[error]
		answer.Store(&access.ErrPending)
		h.tvCfg.Access.Authorize = func(r *http.Request) error {
			switch {
			case r.URL.Path == screen.DescriptionPath:
				return nil
			case r.Header.Get("X-Token") != "k":
				t.Errorf("%s %s has no token", r.Method, r.URL)
			}
			return *answer.Load()
		}
		h.phone.Header = http.Header{"X-Token": {"k"}}
		h.switchOn(8080)
		h.dial()
		_, callErr := h.client.App(t.Context())
		_, streamErr := h.client.Triggers(t.Context())
		if !errors.Is(callErr, access.ErrPending) || !errors.Is(streamErr, access.ErrPending) {
			t.Fatalf("got %v and %v", callErr, streamErr)
		}

		answer.Store(new(error))
		h.triggers = opened[screen.Delivery](t)(h.client.UnfilteredTriggers(t.Context()))
		answer.Store(&access.ErrRefused)
		if err := h.expectLoss(31 * time.Second); !errors.Is(err, access.ErrRefused) {
			t.Fatalf("lost with %v", err)
		}
		// The stream times out meanwhile, which must not pass for being admitted.
		if s, err := within(t, h.status, 10*time.Minute); err == nil || !errors.Is(h.triggers.Err(), access.ErrRefused) {
			t.Fatalf("then %v; the stream has %v", s.State, h.triggers.Err())
		}
		answer.Store(new(error))
		h.expect(screen.Reconnected, 6*time.Second)
	})
}

func TestOnlyAKnownReceiverGetsTheHeader(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		var tokens atomic.Int32
		h.tvCfg.Access.Authorize = func(r *http.Request) error {
			if r.Header.Get("X-Token") != "" {
				tokens.Add(1)
			}
			return nil
		}
		h.phone.Header = http.Header{"X-Token": {"k"}}
		h.switchOn(8080)
		dev, err := screen.FindFirst(t.Context(), &h.phone)
		h.ok(err)
		refused := discovery.Device{Location: dev.Location, Err: discovery.ErrURLRefused}
		if _, err := screen.Dial(t.Context(), refused, &h.phone); !errors.Is(err, discovery.ErrURLRefused) || tokens.Load() != 0 {
			t.Errorf("%d tokens sent; %v", tokens.Load(), err)
		}
		if dev, err = screen.Describe(t.Context(), dev.Location, &h.phone); err != nil || dev.Name != "Den" || tokens.Load() != 1 {
			t.Errorf("%d tokens sent to %q; %v", tokens.Load(), dev.Name, err)
		}
	})
}

func TestWatchReportsReceivers(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		events := opened[discovery.Event](t)(screen.Watch(t.Context(), &h.phone))
		h.switchOn(8080)
		if e := nextOf(t, events); e.Kind != discovery.Found || e.Device.Name != "Den" {
			t.Errorf("first %+v", e)
		}
		h.ok(h.tv.Close())
		if e := nextOf(t, events); e.Kind != discovery.Lost {
			t.Errorf("then %+v", e)
		}

		h.phone.Network.Interfaces = []string{"eht0"}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := screen.FindFirst(ctx, &h.phone); err == nil || !strings.Contains(err.Error(), "eht0") {
			t.Errorf("on a mistyped interface: %v", err)
		}
	})
}

func TestCloseWhileDisconnected(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.switchOn(8080)
		h.connect()
		h.ok(h.tv.Close())
		_ = h.expectLoss(time.Second)
		h.ok(h.client.Close())
		_, triggersErr := h.triggers.Next(t.Context())
		_, statusErr := h.status.Next(t.Context())
		if !errors.Is(triggersErr, io.EOF) || !errors.Is(statusErr, io.EOF) {
			t.Errorf("ended with %v and %v", triggersErr, statusErr)
		}
	})
}

func TestReceiverWithTwoAddressesHasNotMoved(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.box.SetAddrs(homeAddr(20), homeAddr(21))
		h.switchOn(8080)
		var err error
		h.client, err = screen.Dial(t.Context(), discovery.Device{Location: "http://192.0.2.21:8080" + screen.DescriptionPath}, &h.phone)
		h.ok(err)
		defer h.client.Close()
		h.status = opened[screen.Status](t)(h.client.Status(t.Context()))
		h.triggers = opened[screen.Delivery](t)(h.client.UnfilteredTriggers(t.Context()))
		h.expect(screen.Connected, time.Second)
		h.expectSteady()
	})
}

func TestFailedRenewalIsEnoughWithoutSSDP(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.phone.Network.Groups = []netip.AddrPort{netip.MustParseAddrPort("239.255.255.250:1901")}
		h.switchOn(8080)
		var err error
		h.client, err = screen.Dial(t.Context(), discovery.Device{Location: "http://192.0.2.20:8080" + screen.DescriptionPath}, &h.phone)
		h.ok(err)
		defer h.client.Close()
		h.status = opened[screen.Status](t)(h.client.Status(t.Context()))
		h.triggers = opened[screen.Delivery](t)(h.client.UnfilteredTriggers(t.Context()))
		h.expect(screen.Connected, time.Second)
		time.Sleep(time.Second)
		h.box.SetLink(false) // so that the phone hears nothing of the crash
		h.crash()
		h.switchOn(8080)
		h.box.SetLink(true)
		_ = h.expectLoss(31 * time.Second)
		h.expect(screen.Reconnected, 2*time.Second)
		expectDeliveries(t, h.triggers, "restarted")
		h.expectSteady()
	})
}
