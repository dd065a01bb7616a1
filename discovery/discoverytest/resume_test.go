package discoverytest_test

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

// alerts2015 returns the 2015 edition, with alerts from the stream that open gives.
func alerts2015(name string, open func(context.Context, *cs2015.Client, netip.AddrPort) (*cs2015.Stream[cd.Alerts], error)) standard {
	return standard{name: name, connect: func(t *testing.T, h *home) func(context.Context, int) {
		group := netip.MustParseAddrPort("239.255.0.1:4000")
		server := cs2015.NewServer(h.atsc3, cs2015.Config{AlertGroup: group})
		t.Cleanup(func() { server.Close() })
		found, err := cd.FindFirst(within(t), &cd.Config{Network: h.phone.Network()})
		check(t, err)
		client := cs2015.NewClient(found, cs2015.ClientConfig{Network: h.phone.Network(), Reconnect: time.Hour})
		h.resume = client.Resume
		alerts, err := open(t.Context(), client, group)
		check(t, err)
		return func(ctx context.Context, n int) {
			const table = `<AEAT><AEA aeaId=%q issuer="test" audience="public" aeaType="alert" priority="4"/></AEAT>`
			check(t, h.atsc3.PublishAlerts(fmt.Appendf(nil, table, programme(n))))
			await(ctx, t, alerts, func(a cd.Alerts) bool { return strings.Contains(a.XML, programme(n)) })
		}
	}}
}

var (
	socket2015 = alerts2015("2015", func(ctx context.Context, c *cs2015.Client, _ netip.AddrPort) (*cs2015.Stream[cd.Alerts], error) {
		return c.Alerts(ctx)
	})
	multicast2015 = alerts2015("2015 multicast", func(ctx context.Context, c *cs2015.Client, group netip.AddrPort) (*cs2015.Stream[cd.Alerts], error) {
		return c.MulticastAlerts(ctx, group)
	})
)

// recovery returns the longest that s takes to be in step, after each of three
// disturbances.
func recovery(t *testing.T, s standard, disturb func(*home)) (longest time.Duration) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		h := newHome(t)
		show := s.connect(t, h)
		show(within(t), 1)
		for n := 2; n <= 4; n++ {
			time.Sleep(time.Minute + time.Second)
			disturb(h)
			start := time.Now()
			show(within(t), n)
			longest = max(longest, time.Since(start))
		}
		time.Sleep(time.Minute) // for the TV to give up the old connections
	})
	return longest.Round(100 * time.Millisecond)
}

func TestResumeShortensRecovery(t *testing.T) {
	for _, s := range append(slices.Clip(standards), socket2015) {
		t.Run(s.name, func(t *testing.T) {
			without := recovery(t, s, func(h *home) { h.phone.Move() })
			with := recovery(t, s, func(h *home) { h.phone.Move(); h.resume() })
			back := recovery(t, s, func(h *home) { dropLink(h.phone, 2*time.Minute); h.resume() })
			t.Logf("after a new address: %v, or %v with Resume; after two minutes away: %v", without, with, back)
			if with > 3*time.Second || back > time.Second {
				t.Error("too slow")
			}
		})
	}
}

func TestResumeLeavesASoundLinkAlone(t *testing.T) {
	for _, s := range standards {
		t.Run(s.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := newHome(t)
				show := s.connect(t, h)
				check(t, h.tv.WaitSubscribed(within(t), s.topic))
				for n := range 20 {
					h.resume()
					time.Sleep(time.Duration(n+1) * 200 * time.Millisecond)
					show(within(t), n)
				}
				if h.tv.WaitSubscribed(within(t), s.topic) == nil {
					t.Error("the client subscribed again")
				}
			})
		})
	}
}

func reclaimUDP(m *discoverytest.Machine) { m.Network().Stack.(*memnet.Process).ReclaimUDP() }

// Nobody calls Resume here. DVB is in step only while the wall clock answers.
func TestDeadDatagramSocketsAreReopened(t *testing.T) {
	for name, tc := range map[string]struct {
		standard
		machine func(*home) *discoverytest.Machine
	}{
		"the phone's wall clock": {standards[2], func(h *home) *discoverytest.Machine { return h.phone }},
		"the TV's wall clock":    {standards[2], func(h *home) *discoverytest.Machine { return h.tv.Machine }},
		"multicast alerts":       {multicast2015, func(h *home) *discoverytest.Machine { return h.phone }},
	} {
		t.Run(name, func(t *testing.T) {
			took := recovery(t, tc.standard, func(h *home) {
				reclaimUDP(tc.machine(h))
				time.Sleep(4 * time.Second)
				ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
				defer cancel()
				if _, err := cd.FindFirst(ctx, &cd.Config{Network: h.phone.Network()}); err != nil {
					t.Errorf("the TV answers no search: %v", err)
				}
			})
			if took > time.Second {
				t.Errorf("in step after %v", took)
			}
		})
	}
}

func TestResumedLauncherIsSeenAtItsNewAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan discoverytest.LAN
		phone := lan.NewMachine()
		l, err := launcher.New(launcher.Config{Network: phone.Network()})
		check(t, err)
		defer l.Close()
		l.Resume() // it is not running yet
		tv := launcher.NewManager(launcher.ManagerConfig{Network: lan.NewMachine().Network()})
		defer tv.Close()
		for _, run := range []func(context.Context) error{l.Run, tv.Run} {
			go func() {
				if err := run(t.Context()); err != nil {
					t.Error(err)
				}
			}()
		}
		time.Sleep(time.Minute + 100*time.Millisecond)
		phone.Move()
		reclaimUDP(phone)
		l.Resume()
		time.Sleep(time.Second)
		seen := tv.Launchers()
		if len(seen) != 1 {
			t.Fatalf("launchers: %v", seen)
		}
		if _, addrs := tv.Identity(seen[0].ID); !slices.Contains(addrs, phone.Addr()) {
			t.Errorf("the TV knows the launcher at %v, not at %v", addrs, phone.Addr())
		}
	})
}
