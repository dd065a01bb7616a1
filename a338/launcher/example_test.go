package launcher_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
)

// A TV finds a tablet and asks it to open a page. Its user says no.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	network := privateNetwork() // On real devices, the zero Network.

	tablet, err := launcher.New(launcher.Config{
		Name:    "Kitchen tablet",
		Network: network,
		Consent: func(_ context.Context, r launcher.Request) error {
			fmt.Println("open", r.Launch.Apps[0].URL+"?")
			return a338.ErrLaunchBlocked
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer tablet.Close()
	go tablet.Run(ctx) //nolint:errcheck // The output shows whether it ran.

	tv := launcher.NewManager(launcher.ManagerConfig{Network: network})
	defer tv.Close()
	go tv.Run(ctx) //nolint:errcheck // As above.

	for list := range tv.Watch(ctx).All() {
		if len(list) > 0 {
			fmt.Println("found", list[0].Name)
			err := tv.Launch(ctx, list[0].ID, a338.Launch{
				Apps: []a338.App{{URL: "https://example.com/quiz", Type: a338.AppHTML}},
			})
			fmt.Println("blocked:", errors.Is(err, a338.ErrLaunchBlocked))
			break
		}
	}
	// Output:
	// found Kitchen tablet
	// open https://example.com/quiz?
	// blocked: true
}

// privateNetwork is the loopback interface, with an SSDP port of its own.
func privateNetwork() discovery.Network {
	all, err := net.Interfaces()
	if err != nil {
		log.Fatal(err)
	}
	lo := all[slices.IndexFunc(all, func(i net.Interface) bool { return i.Flags&net.FlagLoopback != 0 })]
	free, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	defer free.Close()
	port := netip.MustParseAddrPort(free.LocalAddr().String()).Port()
	group := netip.AddrPortFrom(netip.MustParseAddr("239.255.255.250"), port)
	return discovery.Network{Interfaces: []string{lo.Name}, Groups: []netip.AddrPort{group}}
}
