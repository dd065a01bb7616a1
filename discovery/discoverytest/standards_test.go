package discoverytest_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
)

// A home is a TV with the roles of all three standards, and a phone.
type home struct {
	tv    *discoverytest.Host
	phone *discoverytest.Machine
	atsc3 *pd.Device
	atsc2 *screen.Receiver
	dvb   *dvbcss.TV

	resume func() // of the client that has connected
}

func newHome(t *testing.T) *home {
	t.Helper()
	engine := a105.New(a105.Config{Offline: true})
	t.Cleanup(func() { engine.Close() })
	var lan discoverytest.LAN
	h := &home{phone: lan.NewMachine()}
	var err error
	h.tv, err = lan.NewHost(discovery.HostConfig{}, func(host *discovery.Host) (err error) {
		if h.atsc3, err = pd.New(pd.Config{Host: host}); err != nil {
			return err
		}
		if h.atsc2, err = screen.NewReceiver(engine, screen.Config{Host: host}); err != nil {
			return err
		}
		h.dvb, err = dvbcss.NewTV(dvbcss.Config{Host: host})
		return err
	})
	check(t, err)
	t.Cleanup(func() { check(t, h.tv.Close()) })
	return h
}

// A standard connects its client. It returns a function by which the TV shows
// programme n, and which waits until the phone has learned of it.
type standard struct {
	name, topic string
	connect     func(*testing.T, *home) (show func(ctx context.Context, n int))
}

var standards = []standard{
	{"A338", string(a338.MsgServiceChange), func(t *testing.T, h *home) func(context.Context, int) {
		cfg := &cd.Config{Network: h.phone.Network()}
		found, err := cd.FindFirst(within(t), cfg)
		check(t, err)
		client, err := cd.Dial(t.Context(), found, cfg)
		check(t, err)
		t.Cleanup(func() { client.Close() })
		h.resume = client.Resume
		services, err := client.Service(t.Context())
		check(t, err)
		return func(ctx context.Context, n int) {
			h.atsc3.SetService(programme(n))
			await(ctx, t, services, func(service string) bool { return service == programme(n) })
		}
	}},
	{"A105", screen.AppURLService, func(t *testing.T, h *home) func(context.Context, int) {
		cfg := &screen.ClientConfig{Network: h.phone.Network()}
		found, err := screen.FindFirst(within(t), cfg)
		check(t, err)
		client, err := screen.Dial(t.Context(), found, cfg)
		check(t, err)
		t.Cleanup(func() { client.Close() })
		h.resume = client.Resume
		apps, err := client.WatchApp(t.Context())
		check(t, err)
		return func(ctx context.Context, n int) {
			check(t, h.atsc2.SetAppURL(programme(n), "Quiz"))
			await(ctx, t, apps, func(app screen.App) bool { return app.URL == programme(n) })
		}
	}},
	{"DVB", "cii", func(t *testing.T, h *home) func(context.Context, int) {
		cfg := &dvbcss.ClientConfig{Network: h.phone.Network(), Follow: true}
		found, err := dvbcss.FindFirst(within(t), cfg)
		check(t, err)
		companion, err := dvbcss.Dial(t.Context(), found, cfg)
		check(t, err)
		t.Cleanup(func() { companion.Close() })
		h.resume = companion.Resume
		states := companion.States(t.Context())
		return func(ctx context.Context, n int) {
			paused := time.Duration(n) * time.Minute
			check(t, h.dvb.SetContent(dvbcss.Content{ID: programme(n)}))
			check(t, h.dvb.SetTimeline(dvbcss.Timeline{Position: paused}))
			await(ctx, t, states, func(state cii.State) bool { return state.ContentID == programme(n) })
			for {
				position, err := companion.Position()
				if err == nil && position.Time == paused {
					return
				}
				if ctx.Err() != nil {
					t.Fatalf("the position is %v, %v; want %v", position.Time, err, paused)
				}
				time.Sleep(50 * time.Millisecond)
			}
		}
	}},
}

func programme(n int) string { return fmt.Sprint("https://tv.example/", n) }

// within returns the context for one recovery.
func within(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
	t.Cleanup(cancel)
	return ctx
}

func await[T any](ctx context.Context, t *testing.T, s *secondscreen.Stream[T], wanted func(T) bool) {
	t.Helper()
	for {
		v, err := s.Next(ctx)
		check(t, err)
		if wanted(v) {
			return
		}
	}
}

func dropLink(m *discoverytest.Machine, d time.Duration) {
	m.SetLink(false)
	time.Sleep(d)
	m.SetLink(true)
}

// Each disturbance is made twice, since a client must get over it more than once.
func TestEveryClientFollowsItsTV(t *testing.T) {
	disturbances := []struct {
		name         string
		resubscribes bool // whatever the standard
		do           func(*testing.T, *home)
	}{
		{"restart", true, func(t *testing.T, h *home) { check(t, h.tv.Restart()) }},
		{"unannounced restart", true, func(t *testing.T, h *home) {
			h.tv.SetLink(false)
			check(t, h.tv.Restart())
			h.tv.SetLink(true)
		}},
		{"off for two minutes", true, func(t *testing.T, h *home) {
			check(t, h.tv.Close())
			time.Sleep(2 * time.Minute)
			check(t, h.tv.Restart())
		}},
		{"TV moves", true, func(_ *testing.T, h *home) { h.tv.Move() }},
		{"phone moves", true, func(_ *testing.T, h *home) { h.phone.Move() }},
		{"phone drops out for 8s", false, func(_ *testing.T, h *home) { dropLink(h.phone, 8*time.Second) }},
		{"phone drops out for 2m", false, func(_ *testing.T, h *home) { dropLink(h.phone, 2*time.Minute) }},
		{"TV drops out for 2m", false, func(_ *testing.T, h *home) { dropLink(h.tv.Machine, 2*time.Minute) }},
	}
	for _, s := range standards {
		for _, d := range disturbances {
			t.Run(s.name+"/"+d.name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					h := newHome(t)
					show := s.connect(t, h)
					check(t, h.tv.WaitSubscribed(within(t), s.topic))
					show(within(t), 1)
					for n := 2; n <= 3; n++ {
						d.do(t, h)
						ctx, start := within(t), time.Now()
						if d.resubscribes {
							check(t, h.tv.WaitSubscribed(ctx, s.topic))
						}
						show(ctx, n)
						t.Logf("in step after %v", time.Since(start).Round(time.Millisecond))
					}
				})
			})
		}
	}
}

func TestEveryClientRunsInRealTime(t *testing.T) {
	for _, s := range standards {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			h := newHome(t)
			show := s.connect(t, h)
			check(t, h.tv.WaitSubscribed(within(t), s.topic))
			show(within(t), 1)
		})
	}
}
