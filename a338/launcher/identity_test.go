package launcher

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

func TestAnAddressBelongsToWhoeverAnswersThere(t *testing.T) {
	const guestID = "11111111-2222-4333-8444-555555555555"
	home, linkLocal := netip.MustParsePrefix("192.0.2.2/24"), netip.MustParsePrefix("fe80::2/64")
	for name, ownerStays := range map[string]bool{"a second launcher": true, "a guest": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var lan memnet.LAN
				var asked atomic.Value
				run := func(on *memnet.Machine, id string) {
					start(t, newLauncher(t, Config{UUID: id, Network: discovery.Network{Stack: on.Start()},
						Consent: func(context.Context, Request) error { asked.Store(id); return nil }}).Run)
					time.Sleep(3 * time.Second)
				}
				tv := lan.Add(netip.MustParsePrefix("192.0.2.1/24"), netip.MustParsePrefix("fe80::1/64"))
				m := NewManager(ManagerConfig{Network: discovery.Network{Stack: tv.Start()}})
				start(t, m.Run)
				phone := lan.Add(home, linkLocal)
				run(phone, phoneID)
				owner := m.Launchers()[0].ID

				want := []netip.Addr{home.Addr(), linkLocal.Addr()}
				if !ownerStays {
					phone.SetLink(false)
					phone.SetAddrs(linkLocal)
					phone, want = lan.Add(home), want[1:]
				}
				run(phone, guestID)
				if udn, addrs := m.Identity(owner); udn != "uuid:"+phoneID || !slices.Equal(addrs, want) {
					t.Errorf("the owner is %q at %v, want it at %v", udn, addrs, want)
				}
				err := m.Launch(t.Context(), owner, quiz)
				if asked.Load() == guestID || errors.Is(err, a338.ErrLauncherGone) == ownerStays {
					t.Errorf("asked %v: %v", asked.Load(), err)
				}
			})
		})
	}
}
