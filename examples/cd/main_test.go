package main

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestOutlivesARestartOfTheTV(t *testing.T) {
	network := testNetwork(t)
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	expect, _ := startCD(t, "a338", options{network: network})
	for _, life := range []struct {
		id   string
		want []string
	}{
		{"first", []string{"found: Den at http://", "connected: ws://", "playback: idle", "rate: 1", "guide: 0", "media time: 0s"}},
		{"second", []string{"disconnected: ", "reconnected: ws://"}},
	} {
		tv, err := pd.New(pd.Config{Name: "Den", UUID: "11111111-1111-4111-8111-111111111111", Network: network})
		if err == nil {
			tv.SetService("tag:" + life.id)
			err = tv.PublishAlerts([]byte(`<AEAT><AEA aeaId="` + life.id + `" aeaType="alert" priority="4">
				<Header><EventDesc>Flood</EventDesc></Header><AEAText>Move
				uphill</AEAText></AEA></AEAT>`))
		}
		if err != nil {
			t.Fatal(err)
		}
		wg.Go(func() {
			if err := tv.Run(t.Context()); err != nil {
				t.Error(err)
			}
		})
		expect(append(life.want, "service: tag:"+life.id, "alert: alert "+life.id+", priority 4: Flood: Move uphill")...)
		tv.Close()
	}
}

func TestRefusedStreamIsReportedOnceAndNotFatal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		faults := []error{cd.ErrDisconnected, a338.ErrStandby, a338.ErrStandby, cd.ErrNotGranted}
		open := func(context.Context) (*cd.Stream[string], error) {
			err := faults[0]
			faults = faults[1:]
			return nil, err
		}
		watch(t.Context(), &printer{w: &out}, "service", open, nil)
		want := "unavailable: service: System in standby\nunavailable: service: " + cd.ErrNotGranted.Error() + "\n"
		if out.String() != want {
			t.Errorf("printed %q, want %q", &out, want)
		}
	})
}

func TestLinesForEventsAndTablesWithoutAlerts(t *testing.T) {
	var out strings.Builder
	p := &printer{w: &out}
	p.event(a338.Event{Scheme: "urn:x", Value: "v", Time: time.Second, Data: []byte("goal")})
	p.alerts(cd.Alerts{Table: new(aeat.Table)})
	p.alerts(cd.Alerts{Table: new(aeat.Table), Err: errors.New("garbled")})
	if want := "event: urn:x v at 1s: goal\nalerts: none\nerror: garbled\n"; out.String() != want {
		t.Errorf("printed %q, want %q", &out, want)
	}
}

func TestRemoteTextCannotSteerTheTerminal(t *testing.T) {
	for asJSON, want := range map[bool]string{
		false: `service: a\x1b\u009b\nb`,
		true:  `{"kind":"service","text":"a\u001b\u009b\nb","value":1}`,
	} {
		var out strings.Builder
		(&printer{w: &out, json: asJSON}).print("service", "a\x1b\u009b\nb", 1)
		if got := out.String(); got != want+"\n" {
			t.Errorf("printed %q, want %q", got, want)
		}
	}
}

func TestUnknownProtocolNamesTheChoices(t *testing.T) {
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}}
	if err := run(t.Context(), "smoke", options{network: network}, nil); err == nil || !strings.Contains(err.Error(), "a338") {
		t.Errorf("error %v", err)
	}
}
