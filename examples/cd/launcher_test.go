package main

import (
	"context"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestLauncherPrintsEachLaunch(t *testing.T) {
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	ctx, cancel := context.WithCancel(testenv.Context(t))
	tv := launcher.NewManager(launcher.ManagerConfig{Network: network})
	state := t.TempDir()
	var out strings.Builder
	var wg sync.WaitGroup
	wg.Go(func() { _ = runLauncher(ctx, options{network: network, state: state}, &printer{w: &out}) })
	wg.Go(func() { _ = tv.Run(ctx) })

	var err error
	for list := range tv.Watch(ctx).All() {
		if len(list) > 0 {
			err = tv.Launch(ctx, list[0].ID, a338.Launch{
				Apps:     []a338.App{{URL: "quiz:start"}},
				Installs: []a338.Install{{URL: "https://shop.example/quiz"}},
			})
			break
		}
	}
	cancel()
	wg.Wait()
	const want = "launch: quiz:start, install https://shop.example/quiz (from 127.0.0.1)\n"
	if err != nil || out.String() != want {
		t.Errorf("printed %q, %v", &out, err)
	}
	if _, err := os.Stat(filepath.Join(state, "a338-launcher.json")); err != nil {
		t.Errorf("its identity is not kept: %v", err)
	}
}
