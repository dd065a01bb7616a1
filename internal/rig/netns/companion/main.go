//go:build netns && linux

// Companion is one process of a phone in the tests of package netns. It uses
// only API that was released, so that it also builds against the release.
//
//	companion launcher UUID
//	companion app FAMILY
//	companion cancel FAMILY
//
// The launcher agrees to every launch. The application registers for launch and
// shows alerts; cancel ends that registration. FAMILY is the one by which to
// find the TV: IPv4, IPv6 or any. Each reports "name=value" facts, one a line,
// uses only eth0, and stops at the end of its input.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: companion launcher UUID | app FAMILY | cancel FAMILY")
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	var err error
	switch role, arg := os.Args[1], os.Args[2]; role {
	case "launcher":
		err = runLauncher(ctx, arg)
	case "app":
		err = withTV(ctx, arg, showAlerts)
	case "cancel":
		err = withTV(ctx, arg, cancelLaunch)
	default:
		err = fmt.Errorf("no role %q", role)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func report(name string, value any) { fmt.Printf("%s=%v\n", name, value) }

func network(family string) discovery.Network {
	groups := map[string][]netip.AddrPort{
		"IPv4": {netip.MustParseAddrPort("239.255.255.250:1900")},
		"IPv6": {netip.MustParseAddrPort("[ff02::c]:1900")},
	}
	return discovery.Network{Interfaces: []string{"eth0"}, Groups: groups[family]}
}

func runLauncher(ctx context.Context, uuid string) error {
	l, err := launcher.New(launcher.Config{
		UUID:    uuid,
		Network: network("any"),
		Consent: func(_ context.Context, r launcher.Request) error {
			report("launch", r.Launch.Apps[0].URL)
			return nil
		},
	})
	if err != nil {
		return err
	}
	return l.Run(ctx)
}

func withTV(ctx context.Context, family string, use func(context.Context, *cd.Client) error) error {
	cfg := &cd.Config{
		Network: network(family),
		Launch:  &a338.Launch{Apps: []a338.App{{URL: "alerts://show", Type: a338.AppNative}}},
	}
	dev, err := cd.FindFirst(ctx, cfg)
	if err != nil {
		return err
	}
	report("tv", dev.Addr)
	c, err := cd.Dial(ctx, dev, cfg)
	if err != nil {
		return err
	}
	defer c.Close()
	return use(ctx, c)
}

func showAlerts(ctx context.Context, c *cd.Client) error {
	tables, err := c.Alerts(ctx)
	if err != nil {
		return err
	}
	if err := c.LaunchErr(); err != nil {
		return err
	}
	report("registered", true)
	for table := range tables.All() {
		switch {
		case table.Err != nil:
			return table.Err
		case len(table.Alerts) == 0:
			report("alert", "withdrawn")
		default:
			report("alert", table.Alerts[0].ID)
		}
	}
	if ctx.Err() != nil {
		return nil
	}
	return tables.Err()
}

func cancelLaunch(ctx context.Context, c *cd.Client) error {
	if err := c.CancelLaunch(ctx); err != nil {
		return err
	}
	report("registered", false)
	return nil
}
