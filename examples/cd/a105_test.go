package main

import (
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func TestA105OutlivesARestartOfTheTV(t *testing.T) {
	network := testNetwork(t)
	table, err := tpt.Parse([]byte(`<TPT id="tv.example/q" tptVersion="1"><TDO appID="1"><URL>http://tv.example/q.html</URL>
		<Event eventID="2" action="exec" destination="3"><Data dataID="3">aGk=</Data></Event></TDO></TPT>`))
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	expect, _ := startCD(t, "a105", options{network: network})

	// It comes back first as itself, and then with another identity.
	const id = "11111111-1111-4111-8111-111111111111"
	for _, id := range []string{id, id, ""} {
		engine := a105.New(a105.Config{Offline: true})
		t.Cleanup(func() { engine.Close() })
		tv, err := screen.NewReceiver(engine, screen.Config{Name: "Den", UUID: id, Network: network})
		if err != nil {
			t.Fatal(err)
		}
		wg.Go(func() {
			if err := tv.Run(t.Context()); err != nil {
				t.Error(err)
			}
		})
		expect("found: Den at http://", "connected: ", "app: none", "two-way: not prepared")

		if err := errors.Join(
			engine.Tune(a105.Channel{Major: 7, Minor: 1}),
			engine.LoadTPT(table),
			engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte("tv.example/q?B=OK&m=0A")}),
			engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte("tv.example/q?e=1.2.3")}),
		); err != nil {
			t.Fatal(err)
		}
		expect("channel: 7.1", "trigger: tv.example/q?B=OK&m=0A", "activation: exec http://tv.example/q.html: hi",
			"state: active http://tv.example/q.html (", "input: http://tv.example/q.html")

		if err := errors.Join(tv.SetAppURL("http://tv.example/phone", "Quiz"), tv.SetStatus(true)); err != nil {
			t.Fatal(err)
		}
		expect("app: Quiz at http://tv.example/phone", "two-way: prepared at ")
		tv.Close()
		expect("disconnected: Den")
	}
}

func TestA105LeavesATVThatSaidNoGoodbye(t *testing.T) {
	network := testNetwork(t)
	engine := a105.New(a105.Config{Offline: true})
	t.Cleanup(func() { engine.Close() })
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	expect, _ := startCD(t, "a105", options{network: network})

	switchOn := func(name string) (unplugged *atomic.Bool) {
		tv, err := screen.NewReceiver(engine, screen.Config{Name: name})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { tv.Close() })
		server, err := discovery.Listen(network)
		if err != nil {
			t.Fatal(err)
		}
		unplugged = new(atomic.Bool)
		handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if unplugged.Load() {
				panic(http.ErrAbortHandler)
			}
			tv.ServeHTTP(w, r)
		})
		wg.Go(func() {
			if err := server.Serve(t.Context(), handler, tv.Advertisements()...); err != nil {
				t.Error(err)
			}
		})
		return unplugged
	}
	unplugged := switchOn("Den")
	expect("found: Den", "connected: ")
	unplugged.Store(true)
	switchOn("Kitchen")
	expect("disconnected: Den", "found: Kitchen", "connected: ")
}
