package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const floodTable = `<AEAT><AEA aeaId="flood" aeaType="alert" priority="4"/></AEAT>`

func testNetwork(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

// startCD runs the program. expect waits for lines that begin as given, in any order.
func startCD(t *testing.T, proto string, opts options) (expect func(...string), stop func()) {
	ctx, cancel := context.WithCancel(testenv.Context(t))
	r, w := io.Pipe()
	var wg sync.WaitGroup
	wg.Go(func() {
		defer w.Close()
		if err := run(ctx, proto, opts, &printer{w: w}); !errors.Is(err, context.Canceled) {
			t.Errorf("run ended with %v", err)
		}
	})
	stop = func() { cancel(); r.Close(); wg.Wait() }
	t.Cleanup(stop)
	lines := bufio.NewScanner(r)
	return func(want ...string) {
		t.Helper()
		for len(want) > 0 {
			if !lines.Scan() {
				t.Fatalf("never printed: %q", want)
			}
			want = slices.DeleteFunc(want, func(prefix string) bool { return strings.HasPrefix(lines.Text(), prefix) })
		}
	}, stop
}

// startTV runs a TV that speaks both editions, with news on now and a film next.
func startTV(t *testing.T, network discovery.Network) *pd.Device {
	const secondsFrom1900 = 2208988800
	now := time.Now().Unix() + secondsFrom1900
	tv, err := pd.New(pd.Config{Name: "Den", Network: network})
	if err != nil {
		t.Fatal(err)
	}
	tv.SetService("tag:one")
	err = errors.Join(tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: 2}), tv.LoadGuide(
		[]byte(`<Service id="s" version="1" globalServiceID="tag:one"><Name text="One"/></Service>`),
		[]byte(`<Content id="a" version="1"><Name text="News"/></Content>`),
		[]byte(`<Content id="b" version="1"><Name text="Film"/></Content>`),
		fmt.Appendf(nil, `<Schedule id="d" version="1"><ServiceReference idRef="s"/>
			<ContentReference idRef="a"><PresentationWindow startTime="%d" endTime="%d"/></ContentReference>
			<ContentReference idRef="b"><PresentationWindow startTime="%[2]d" endTime="%d"/></ContentReference>
			</Schedule>`, now-600, now+600, now+1200)))
	if err != nil {
		t.Fatal(err)
	}
	server := cs2015.NewServer(tv, cs2015.Config{NoMulticast: true})
	ended := make(chan error)
	go func() { ended <- server.Run(context.Background()) }()
	t.Cleanup(func() {
		if err := errors.Join(tv.Close(), <-ended); err != nil {
			t.Error(err)
		}
	})
	return tv
}

func publishFlood(t *testing.T, tv *pd.Device) {
	if err := tv.PublishAlerts([]byte(floodTable)); err != nil {
		t.Fatal(err)
	}
}

func TestCandidateEditionOutlivesARestartOfTheTV(t *testing.T) {
	t.Parallel()
	network := testNetwork(t)
	expect, _ := startCD(t, "a338-2015", options{network: network})
	for range 2 {
		tv := startTV(t, network)
		publishFlood(t, tv)
		expect("connected: ws://", "service: One", "now: News", "playback: playing", "rate: 2", "media time: ", "alert: alert flood")
		tv.ClearAlerts()
		expect("alerts: none")
		tv.Close()
		expect("disconnected: ")
	}
}

func TestShowsNowAndNextAndAsksToBeLaunched(t *testing.T) {
	t.Parallel()
	network := testNetwork(t)
	tv := startTV(t, network)
	publishFlood(t, tv)
	expect, stop := startCD(t, "a338", options{network: network, launcher: true})
	expect("now: News (", "next: Film (", "alert: alert flood", "in force: flood")
	tv.ClearAlerts()
	expect("alerts: none", "in force: flood (off the air)")
	stop()

	// The 2015 edition leaves the 2022 socket closed, as a closed app would.
	expect, _ = startCD(t, "a338-2015", options{network: network, launcher: true})
	expect("connected: ")
	if err := tv.PublishAlerts([]byte(strings.ReplaceAll(floodTable, "flood", "fire"))); err != nil {
		t.Fatal(err)
	}
	expect("launch: " + appURL)
}
