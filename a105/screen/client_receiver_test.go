package screen_test

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func phoneConfig(t *testing.T) *screen.ClientConfig {
	return &screen.ClientConfig{Network: discovery.Network{
		Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)},
	}}
}

// pairWithReceiver runs a receiver, finds it and dials it.
func pairWithReceiver(t *testing.T, proxy *screen.Proxy) (*a105.Engine, *screen.Receiver, *screen.Client) {
	cfg := phoneConfig(t)
	engine := a105.New(a105.Config{Offline: true})
	t.Cleanup(func() { engine.Close() })
	tv, err := screen.NewReceiver(engine, screen.Config{Name: "Den", Network: cfg.Network, Proxy: proxy})
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	wg.Go(func() {
		if err := tv.Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	dev, err := screen.FindFirst(testenv.Context(t), cfg)
	if err != nil {
		t.Fatal(err)
	}
	if listed := nextOf(t, opened[discovery.Device](t)(screen.Find(t.Context(), cfg))); listed.Name != "Den" || listed.UDN != dev.UDN {
		t.Fatalf("Find listed %+v", listed)
	}
	c, err := screen.Dial(t.Context(), dev, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return engine, tv, c
}

func TestClientGetsABurstWholeAndInOrder(t *testing.T) {
	const burst = 1000
	engine, _, c := pairWithReceiver(t, nil)
	table := `<TPT id="tv.example/q" tptVersion="1"><TDO appID="1"><URL>http://tv.example/q.html</URL>`
	for i := range burst {
		table += fmt.Sprintf(`<Event eventID="%d" action="exec"><Data dataID="1">%04[1]d</Data></Event>`, i)
	}
	parsed, err := tpt.Parse([]byte(table + `</TDO></TPT>`))
	if err == nil {
		err = engine.LoadTPT(parsed)
	}
	if err != nil {
		t.Fatal(err)
	}
	filtered := opened[screen.Delivery](t)(c.Triggers(t.Context()))
	unfiltered := opened[screen.Delivery](t)(c.UnfilteredTriggers(t.Context()))

	texts := []string{"tv.example/q?m=1"}
	for i := range burst {
		texts = append(texts, fmt.Sprintf("tv.example/q?e=1.%d.1", i))
	}
	for _, text := range texts {
		tr, err := trigger.Parse(text)
		if err == nil {
			err = engine.Trigger(tr)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	expectDeliveries(t, unfiltered, texts...)
	var last time.Time
	for i := range burst {
		d := nextOf(t, filtered)
		a, _ := d.Message.(screen.AugmentedTrigger)
		if base64.StdEncoding.EncodeToString(a.Data) != fmt.Sprintf("%04d", i) || !d.Time.After(last) {
			t.Fatalf("delivery %d is %+v", i, d)
		}
		last = d.Time
	}
}

func TestClientTalksTwoWay(t *testing.T) {
	_, tv, c := pairWithReceiver(t, nil)
	ctx := testenv.Context(t)
	if _, err := c.DialTwoWay(ctx); !errors.Is(err, screen.ErrNotPrepared) {
		t.Fatalf("before SetStatus: %v", err)
	}
	if err := tv.SetStatus(true); err != nil {
		t.Fatal(err)
	}
	conn, err := c.DialTwoWay(ctx)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := conn.Write([]byte("B")); err != nil {
		t.Fatal(err)
	}
	if p, err := tv.Receive(ctx); err != nil || string(p.Data) != "B" {
		t.Errorf("received %+v, %v", p, err)
	}
}

func TestClientFetchesABroadcastFile(t *testing.T) {
	const target = "https://tv.example/a.txt"
	_, _, c := pairWithReceiver(t, screen.NewProxy(screen.ProxyConfig{Offline: true, Files: fluteFiles{target: "off the air"}}))
	client, err := c.ProxyClient(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if body, _ := io.ReadAll(resp.Body); string(body) != "off the air" {
		t.Errorf("got %s: %q", resp.Status, body)
	}
}

func TestFindFirstEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := screen.FindFirst(ctx, phoneConfig(t)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("error %v", err)
	}
}

func TestAllowURLLearnsWhoNamedTheURL(t *testing.T) {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	tv, err := screen.NewReceiver(engine, screen.Config{})
	if err != nil {
		t.Fatal(err)
	}
	defer tv.Close()
	server := httptest.NewServer(tv)
	defer server.Close()

	var asker netip.Addr
	c, err := screen.Dial(t.Context(), discovery.Device{Location: server.URL + screen.DescriptionPath}, &screen.ClientConfig{
		AllowURL: func(u *url.URL, from netip.Addr) bool {
			asker = from
			return u.Path == screen.DescriptionPath
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if _, err := c.App(t.Context()); !errors.Is(err, control.ErrURLRefused) || !asker.IsLoopback() {
		t.Errorf("got %v, on behalf of %v", err, asker)
	}
}
