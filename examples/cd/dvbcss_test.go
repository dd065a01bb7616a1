package main

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/timeline"
)

func TestDVBOutlivesARestartOfTheTV(t *testing.T) {
	t.Parallel()
	network := testNetwork(t)
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	expect, _ := startCD(t, "dvbcss", options{network: network})
	for _, id := range []string{"dvb://1.2.3", "dvb://4.5.6"} {
		tv, err := dvbcss.NewTV(dvbcss.Config{Name: "Den", Network: network})
		if err != nil {
			t.Fatal(err)
		}
		wg.Go(func() {
			if err := tv.Run(t.Context()); err != nil {
				t.Error(err)
			}
		})
		expect("found: Den at http://", "connected: ws://", "content: none", "presentation: okay", "unavailable: position: ")
		if err := errors.Join(tv.SetContent(dvbcss.Content{ID: id}), tv.SetTimeline(dvbcss.Timeline{Position: time.Minute})); err != nil {
			t.Fatal(err)
		}
		expect("content: "+id, "timelines: "+timeline.PTS, "position: 1m0s ± ")
		tv.Close()
		expect("disconnected: ")
	}
}

func TestPositionLineRoundsItsBoundUp(t *testing.T) {
	_, text, _ := positionLine(timeline.Position{Time: time.Second, Bound: 40001, Speed: 1}, nil)
	if want := "1s ± 41µs at speed 1"; text != want {
		t.Errorf("got %q, want %q", text, want)
	}
}
