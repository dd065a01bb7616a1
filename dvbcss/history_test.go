package dvbcss_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

const (
	myUUID    = "11111111-1111-4111-8111-111111111111"
	otherUUID = "22222222-2222-4222-8222-222222222222"
)

// A home is a network in memory with a TV's box and a phone.
type home struct {
	t          *testing.T
	lan        memnet.LAN
	box, phone *memnet.Machine
	cfg        *dvbcss.ClientConfig // the phone's
}

func address(host int) netip.Prefix { return netip.MustParsePrefix(fmt.Sprintf("192.0.2.%d/24", host)) }

func atHome(t *testing.T, test func(*testing.T, *home)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		h := &home{t: t}
		h.box, h.phone = h.lan.Add(address(1)), h.lan.Add(address(2))
		h.cfg = &dvbcss.ClientConfig{Network: discovery.Network{Stack: h.phone.Start()}}
		test(t, h)
	})
}

// newTV returns a TV on p that is paused at a position, and serves nothing yet.
func (h *home) newTV(p *memnet.Process, uuid string, at time.Duration) *dvbcss.TV {
	tv, err := dvbcss.NewTV(dvbcss.Config{Name: uuid, UUID: uuid, Network: discovery.Network{Stack: p}})
	mustSucceed(h.t, err)
	h.t.Cleanup(func() { _ = tv.Close() })
	mustSucceed(h.t, tv.SetContent(dvbcss.Content{ID: fmt.Sprint("urn:x:", at)}))
	mustSucceed(h.t, tv.SetTimeline(dvbcss.Timeline{Position: at}))
	return tv
}

func (h *home) serve(p *memnet.Process, port int, handler http.Handler, ads ...ssdp.Advertisement) {
	listener, err := p.Listen("tcp", fmt.Sprint(":", port))
	mustSucceed(h.t, err)
	server, err := discovery.Listen(discovery.Network{Stack: p, Listener: listener})
	mustSucceed(h.t, err)
	var wg sync.WaitGroup
	wg.Go(func() { _ = server.Serve(context.Background(), handler, ads...) })
	h.t.Cleanup(func() { _ = server.Close(); wg.Wait() })
}

// switchOn starts a TV in a new process on m.
func (h *home) switchOn(m *memnet.Machine, port int, uuid string, at time.Duration) (*dvbcss.TV, *memnet.Process) {
	p := m.Start()
	tv := h.newTV(p, uuid, at)
	h.serve(p, port, tv, tv.Advertisements()...)
	return tv, p
}

func (h *home) dial() (*dvbcss.Companion, *dvbcss.Stream[dvbcss.Status]) {
	h.t.Helper()
	ctx, cancel := context.WithTimeout(h.t.Context(), time.Minute)
	defer cancel()
	dev, err := dvbcss.FindFirst(ctx, h.cfg)
	mustSucceed(h.t, err)
	c, err := dvbcss.Dial(ctx, dev, h.cfg)
	mustSucceed(h.t, err)
	h.t.Cleanup(func() { _ = c.Close() })
	status, err := c.Status(h.t.Context())
	mustSucceed(h.t, err)
	expectStatus(h.t, status, dvbcss.Connected)
	return c, status
}

func within[T any](t *testing.T, d time.Duration, s *dvbcss.Stream[T]) T {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	v, err := s.Next(ctx)
	mustSucceed(t, err)
	return v
}

func expectStatus(t *testing.T, status *dvbcss.Stream[dvbcss.Status], want secondscreen.State) dvbcss.Status {
	t.Helper()
	s := within(t, 40*time.Second, status)
	if s.State != want || (s.Err != nil) != (want == dvbcss.Disconnected) {
		t.Fatalf("%v (%v), want %v", s.State, s.Err, want)
	}
	return s
}

func expectPausedAt(t *testing.T, c *dvbcss.Companion, want time.Duration) {
	t.Helper()
	if p, err := c.Position(); err != nil || p.Time != want || p.Speed != 0 {
		t.Fatalf("Position = %+v, %v; the TV is paused at %v", p, err, want)
	}
}

// A stallingStack holds up what arrives by TCP, as a sender does that waits to
// retransmit, while datagrams get through.
type stallingStack struct {
	*memnet.Process
	until atomic.Int64 // in Unix nanoseconds
}

type stallingConn struct {
	net.Conn
	stack *stallingStack
}

func (s *stallingStack) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := s.Process.DialContext(ctx, network, address)
	if err != nil || network == "udp" {
		return conn, err
	}
	return stallingConn{conn, s}, nil
}

func (c stallingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	time.Sleep(time.Until(time.Unix(0, c.stack.until.Load())))
	return n, err
}

func TestPositionAfterADropoutIsRightOrAnError(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		stack := &stallingStack{Process: h.phone.Start()}
		h.cfg.Network.Stack = stack
		tv, _ := h.switchOn(h.box, 80, myUUID, 0)
		mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{Speed: 1}))
		c, _ := h.dial()
		time.Sleep(4 * time.Second)

		h.phone.SetLink(false)
		stack.until.Store(time.Now().Add(13 * time.Second).UnixNano())
		time.AfterFunc(8*time.Second, func() { h.phone.SetLink(true) })
		mustSucceed(t, tv.SetTimeline(dvbcss.Timeline{Position: 500 * time.Second}))
		time.Sleep(time.Second)
		for range 130 {
			time.Sleep(100 * time.Millisecond)
			if _, err := c.Position(); !errors.Is(err, timeline.ErrOutOfSync) {
				expectPausedAt(t, c, 500*time.Second)
			}
		}
		expectPausedAt(t, c, 500*time.Second)
	})
}

func TestCompanionFollowsItsTV(t *testing.T) {
	const later = time.Hour
	for name, happen := range map[string]func(*home, *dvbcss.TV, *memnet.Process){
		"restart": func(h *home, _ *dvbcss.TV, p *memnet.Process) {
			p.Kill()
			time.Sleep(time.Minute)
			h.switchOn(h.box, 80, myUUID, later)
		},
		"restart on another port": func(h *home, _ *dvbcss.TV, p *memnet.Process) {
			p.Kill()
			h.switchOn(h.box, 81, myUUID, later)
		},
		"another TV takes its address": func(h *home, _ *dvbcss.TV, p *memnet.Process) {
			p.Kill()
			h.switchOn(h.box, 80, otherUUID, time.Minute)
			time.Sleep(time.Minute)
			h.switchOn(h.lan.Add(address(3)), 80, myUUID, later)
		},
		"the TV moves": func(h *home, tv *dvbcss.TV, _ *memnet.Process) {
			h.box.SetAddrs(address(3))
			mustSucceed(h.t, tv.SetContent(dvbcss.Content{ID: "urn:x:1h0m0s"}))
			mustSucceed(h.t, tv.SetTimeline(dvbcss.Timeline{Position: later}))
		},
		"the phone moves": func(h *home, tv *dvbcss.TV, _ *memnet.Process) {
			h.phone.SetAddrs(address(3))
			mustSucceed(h.t, tv.SetContent(dvbcss.Content{ID: "urn:x:1h0m0s"}))
			mustSucceed(h.t, tv.SetTimeline(dvbcss.Timeline{Position: later}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			atHome(t, func(t *testing.T, h *home) {
				h.cfg.Follow = true
				tv, p := h.switchOn(h.box, 80, myUUID, time.Second)
				c, status := h.dial()
				states := c.States(t.Context())
				within(t, time.Second, states)
				woken := make(chan error, 1)
				go func() { woken <- c.WaitUntil(t.Context(), later) }()

				happen(h, tv, p)
				expectStatus(t, status, dvbcss.Disconnected)
				if s := within(t, time.Minute, states); s.ContentID != "urn:x:1h0m0s" {
					t.Errorf("the next state is of %q", s.ContentID)
				}
				expectPausedAt(t, c, later)
				if s := expectStatus(t, status, dvbcss.Reconnected); s.Device.UDN != "uuid:"+myUUID {
					t.Errorf("reconnected to %q", s.Device.UDN)
				}
				mustSucceed(t, <-woken)

				mustSucceed(t, c.Close())
				for s := range status.All() {
					t.Errorf("after Close: %v", s.State)
				}
				if _, err := c.Status(t.Context()); status.Err() != nil || !errors.Is(err, net.ErrClosed) {
					t.Errorf("after Close the stream ended with %v, and a new one with %v", status.Err(), err)
				}
			})
		})
	}
}

func TestCompanionEndsUnlessItFollows(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		_, p := h.switchOn(h.box, 80, myUUID, 0)
		c, status := h.dial()
		p.Kill()
		h.switchOn(h.box, 80, myUUID, 0)
		lost := expectStatus(t, status, dvbcss.Disconnected).Err
		time.Sleep(time.Minute)
		if _, err := status.Next(t.Context()); !errors.Is(err, lost) {
			t.Errorf("the status ended with %v, want %v", err, lost)
		}
		if _, err := c.Position(); !errors.Is(err, timeline.ErrOutOfSync) {
			t.Errorf("Position: %v", err)
		}
	})
}

// A lastConnStack remembers the last TCP connection that it opened.
type lastConnStack struct {
	*memnet.Process
	last atomic.Pointer[net.Conn]
}

func (s *lastConnStack) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := s.Process.DialContext(ctx, network, address)
	if network != "udp" {
		s.last.Store(&conn)
	}
	return conn, err
}

func TestTimelineIsRejoinedPromptlyEachTime(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		stack := &lastConnStack{Process: h.phone.Start()}
		h.cfg.Network.Stack = stack
		h.switchOn(h.box, 80, myUUID, time.Second)
		c, _ := h.dial()
		for range 10 {
			time.Sleep(time.Minute)
			mustSucceed(t, (*stack.last.Load()).Close()) // the timeline's, which is opened last
			synctest.Wait()
			if _, err := c.Position(); !errors.Is(err, timeline.ErrOutOfSync) {
				t.Fatalf("without a connection: %v", err)
			}
			time.Sleep(200 * time.Millisecond)
			expectPausedAt(t, c, time.Second)
		}
	})
}

func TestTVBesideAnotherDIALDeviceIsListedUnderItsOwnUDN(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		p := h.box.Start()
		tv, other := h.newTV(p, myUUID, 0), &scriptedTV{udn: "uuid:atsc", hbbtv: "ws://192.0.2.1:80/dvbcss/cii"}
		mux := http.NewServeMux()
		mux.Handle("/", other)
		mux.Handle(dvbcss.Prefix, tv)
		h.serve(p, 80, mux, append(tv.Advertisements(),
			ssdp.Advertisement{Type: dial.SearchTarget, USN: other.udn + "::" + dial.SearchTarget, Path: "/"})...)
		for range 20 {
			first, err := dvbcss.FindFirst(t.Context(), h.cfg)
			mustSucceed(t, err)
			found, err := dvbcss.Find(t.Context(), h.cfg)
			mustSucceed(t, err)
			udns := []string{first.UDN}
			for dev := range found.All() {
				udns = append(udns, dev.UDN)
			}
			if len(udns) != 2 || udns[0] != tv.UDN() || udns[1] != tv.UDN() {
				t.Fatalf("FindFirst and Find gave %q, want %q from each", udns, tv.UDN())
			}
		}
		h.cfg.UDN = other.udn
		if dev, err := dvbcss.FindFirst(t.Context(), h.cfg); err != nil || dev.UDN != other.udn {
			t.Errorf("by a UDN that was stored earlier: %q, %v", dev.UDN, err)
		}
	})
}

func TestDIALDeviceKeepsItsUDNIfItsEndpointIsAnother(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		p, mux := h.box.Start(), http.NewServeMux()
		mux.Handle("/", &scriptedTV{udn: "uuid:hbbtv", hbbtv: "ws://192.0.2.1:81/dvbcss/cii"})
		mux.Handle(dvbcss.Prefix, h.newTV(p, myUUID, 0))
		h.serve(p, 80, mux)
		if dev, err := dvbcss.Describe(t.Context(), "http://192.0.2.1:80/", h.cfg); err != nil || dev.UDN != "uuid:hbbtv" {
			t.Errorf("described as %q, %v", dev.UDN, err)
		}
	})
}

func TestWatchStopsAskingATVThatHasLeft(t *testing.T) {
	atHome(t, func(t *testing.T, h *home) {
		stack := &lastConnStack{Process: h.phone.Start()}
		h.cfg.Network.Stack = stack
		tv := &scriptedTV{udn: "uuid:tv", version: 1, address: "ws://192.0.2.1/cii"}
		tv.starting.Store(true)
		switchOff := tv.switchOn(t, discovery.Network{Stack: h.box.Start()})
		events, err := dvbcss.Watch(t.Context(), h.cfg)
		mustSucceed(t, err)
		defer events.Close()
		if e := within(t, time.Minute, events); e.Kind != discovery.Found || !errors.Is(e.Device.Err, dvbcss.ErrNoEndpoint) {
			t.Fatalf("at first: %+v", e)
		}
		switchOff()
		if e := within(t, time.Minute, events); e.Kind != discovery.Lost {
			t.Fatalf("after its goodbye: %+v", e)
		}
		before := stack.last.Load()
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		if e, err := events.Next(ctx); err == nil || stack.last.Load() != before {
			t.Errorf("dialled again: %v; next event: %q, %v", stack.last.Load() != before, e.Kind, err)
		}
	})
}
