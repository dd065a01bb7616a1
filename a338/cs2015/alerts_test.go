package cs2015

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestAlertSocketLastsAsLongAsTheEmergency(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		early := r.dial("atsc3.services.eam.1")
		early.hear("pairingcompleted")
		tables := []string{table("a", ""), table("b", "expires='1999-01-01T00:00:00Z'"), table("c", "expires='2000-01-01T00:01:00Z'")}
		for _, xml := range tables {
			check(r.tv.PublishAlerts([]byte(xml)))
		}
		check(r.tv.PublishOSN([]byte("<OnScreenMessageNotification/>")))
		early.hear(tables...)

		time.Sleep(59 * time.Second)
		r.dial(AlertEndpoint).hear(paired, tables[2])
		<-early.in
		closed, ok := errors.AsType[*ws.CloseError](early.err)
		if !ok || closed.Code != ws.Normal || time.Now().UTC().Format(time.TimeOnly) != "00:01:00" {
			r.Errorf("ended at %v with %v", time.Now(), early.err)
		}
		r.dial(AlertEndpoint).hear(paired)
	})
}

func TestAlertSocketClosesWhenNothingIsLeftToShow(t *testing.T) {
	const (
		a       = "<AEA aeaId='a' aeaType='alert'><Header expires='2000-01-01T00:10:00Z'/></AEA>"
		b       = "<AEA aeaId='b' aeaType='alert'/>"
		shorten = "<AEA aeaId='u' aeaType='update' refAEAId='b'><Header expires='2000-01-01T00:05:00Z'/></AEA>"
		cancelB = "<AEA aeaId='c' aeaType='cancel' refAEAId='b'/>"
		past    = "<AEA aeaId='p' aeaType='alert'><Header expires='1999-01-01T00:00:00Z'/></AEA>"
	)
	for name, tc := range map[string]struct {
		tables []string // a minute apart
		closed string
	}{
		"an empty table":                 {[]string{b, ""}, "00:01:00"},
		"a cancel":                       {[]string{b, cancelB}, "00:01:00"},
		"a cancel beside its alert":      {[]string{b, b + cancelB}, "00:01:00"},
		"a cancel of another alert":      {[]string{a + b, a + b + cancelB}, "00:10:00"},
		"an update that ends sooner":     {[]string{b, b + shorten}, "00:05:00"},
		"an alert after an empty table":  {[]string{"", a}, "00:10:00"},
		"over already by the TV's clock": {[]string{past, past + cancelB}, "01:00:00"},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, Config{}, func(r *rig) {
				app := r.dial(AlertEndpoint)
				app.hear(paired)
				for i, messages := range tc.tables {
					if i > 0 {
						time.Sleep(time.Minute)
					}
					xml := "<AEAT>" + messages + "</AEAT>"
					check(r.tv.PublishAlerts([]byte(xml)))
					app.hear(xml)
				}
				select {
				case <-app.in:
				case <-time.After(24 * time.Hour):
					r.Fatal("the socket stays open")
				}
				closed, ok := errors.AsType[*ws.CloseError](app.err)
				if at := time.Now().UTC().Format(time.TimeOnly); !ok || closed.Code != ws.Normal || at != tc.closed {
					r.Errorf("ended at %s with %v, want %s", at, app.err, tc.closed)
				}
			})
		})
	}
}

func TestEachNewAlertLaunchesAndNothingElseDoes(t *testing.T) {
	t.Parallel()
	ctx, network := testenv.Context(t), loopback(t)
	tv, _ := runTV(t, network, Config{AlertApp: "https://example.com/alert"})
	launched := make(chan struct{}, 16)
	l := must(launcher.New(launcher.Config{Network: network, Consent: func(context.Context, launcher.Request) error {
		launched <- struct{}{}
		return nil
	}}))
	defer l.Close()
	go func() { _ = l.Run(ctx) }()
	for list := range tv.Launchers().Watch(ctx).All() {
		if len(list) > 0 {
			break
		}
	}

	const cancel = "<AEA aeaId='c' aeaType='cancel' refAEAId='a'/>"
	for _, step := range []struct {
		messages string
		launches bool
	}{
		{"", false},
		{"<AEA aeaId='a'/>", true},
		{cancel, false},
		{"<AEA aeaId='b'/>", true},
		{"<AEA aeaId='b'/>" + cancel, false},
		{"<AEA aeaId='b'/><AEA aeaId='d'/>", true},
	} {
		check(tv.PublishAlerts([]byte("<AEAT>" + step.messages + "</AEAT>")))
		silence := time.After(200 * time.Millisecond)
		if step.launches {
			silence = nil
		}
		select {
		case <-launched:
			if !step.launches {
				t.Errorf("%q launched the app", step.messages)
			}
		case <-silence:
		case <-ctx.Done():
			t.Fatalf("%q launched nothing", step.messages)
		}
	}
}

func TestAlertStreamEndsWithTheEmergencyOrOverflows(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		c := pipeClient(r.http, ClientConfig{})
		alerts, unread := must(c.Alerts(r.Context())), must(c.Alerts(r.Context()))
		synctest.Wait()
		for i := range maxUnread + 1 {
			id := []string{"a", "b"}[i%2]
			check(r.tv.PublishAlerts([]byte(table(id, ""))))
			if got := must(alerts.Next(r.Context())); got.Alerts[0].ID != id {
				r.Fatalf("table %d: %s", i, got.XML)
			}
		}
		r.tv.ClearAlerts()
		if _, err := alerts.Next(r.Context()); !errors.Is(err, io.EOF) {
			r.Errorf("after clearing: %v", err)
		}
		synctest.Wait()
		if !errors.Is(unread.Err(), ErrOverflow) {
			r.Errorf("unread stream: %v", unread.Err())
		}
	})
}

// runTV runs a server on loopback, and finds it.
func runTV(t *testing.T, network discovery.Network, cfg Config) (*pd.Device, *Client) {
	cfg.AlertGroup = testenv.Group(t)
	tv := must(pd.New(pd.Config{Network: network}))
	server := NewServer(tv, cfg)
	ended := make(chan error)
	go func() { ended <- server.Run(context.Background()) }()
	t.Cleanup(func() {
		if err := errors.Join(tv.Close(), <-ended); err != nil {
			t.Error(err)
		}
		if err := server.Run(context.Background()); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Run when closed: %v", err)
		}
	})
	return tv, NewClient(must(cd.FindFirst(testenv.Context(t), &cd.Config{Network: network})), ClientConfig{})
}

func TestMulticastAlerts(t *testing.T) {
	t.Parallel()
	ctx := testenv.Context(t)
	tv, c := runTV(t, loopback(t), Config{})
	group := must(c.QueryAlertGroup(ctx))
	link := netif.Select(must(netif.List()), []string{testenv.Loopback(t)})[0]
	bare := must(netif.Join(link, group))
	defer bare.Close()
	defer context.AfterFunc(ctx, func() { bare.Close() })()
	alerts := must(c.MulticastAlerts(ctx, group))
	defer alerts.Close()

	first := table("a", "")
	check(tv.PublishAlerts([]byte(first)))
	buf := make([]byte, 1<<16)
	for range 2 { // It is repeated.
		if n, _, err := bare.Receive(buf); err != nil || string(buf[:n]) != first {
			t.Fatalf("datagram %q, %v", buf[:n], err)
		}
	}
	large := table("b", strings.Repeat(" ", maxDatagram))
	check(tv.PublishAlerts([]byte(large)))
	for _, want := range []string{first, large} {
		if got := must(alerts.Next(ctx)); got.XML != want || got.Err != nil {
			t.Errorf("got %.80q, %v; want %.80q", got.XML, got.Err, want)
		}
	}
	if _, err := c.MulticastAlerts(ctx, netip.MustParseAddrPort("127.0.0.1:9")); err == nil {
		t.Error("joined a unicast address")
	}
}

func TestUnsendableDatagramsAreReported(t *testing.T) {
	s := &Server{tv: must(pd.New(pd.Config{Network: loopback(t)})), cfg: Config{}.withDefaults()}
	defer s.tv.Close()
	if err := s.sendDatagram(bytes.Repeat([]byte{1}, maxDatagram+1)); err == nil || !strings.Contains(err.Error(), "do not fit") {
		t.Errorf("too large: %v", err)
	}
	s.cfg.AlertGroup = netip.MustParseAddrPort("127.0.0.1:9")
	if err := s.sendDatagram(nil); err == nil || !strings.Contains(err.Error(), "not a multicast group") {
		t.Errorf("unicast: %v", err)
	}
}

func TestOnlyTheTVsDatagramsCount(t *testing.T) {
	c := new(Client)
	c.dev.Addr = netip.MustParseAddr("192.0.2.1")
	link := netif.Interface{Prefixes: []netip.Prefix{netip.MustParsePrefix("192.0.2.9/24")}}
	for from, want := range map[string]bool{"192.0.2.1": true, "192.0.2.2": false, "fe80::1%3": true, "2001:db8::1": false} {
		if got := c.isTV(link, netip.MustParseAddr(from)); got != want {
			t.Errorf("%s: %v", from, got)
		}
	}
}

func TestEmergencyLaunchesTheAlertApp(t *testing.T) {
	t.Parallel()
	ctx, network := testenv.Context(t), loopback(t)
	tv, c := runTV(t, network, Config{AlertApp: "https://example.com/alert?lang=en"})
	check(tv.PublishAlerts([]byte(table("a", ""))))

	launched := make(chan string, 2)
	l := must(launcher.New(launcher.Config{Network: network, Consent: func(_ context.Context, r launcher.Request) error {
		launched <- r.Launch.Apps[0].URL
		return nil
	}}))
	defer l.Close()
	go func() { _ = l.Run(ctx) }()

	var query url.Values
	select {
	case link := <-launched:
		query = must(url.Parse(link)).Query()
	case <-ctx.Done():
		t.Fatal("nothing was launched")
	}
	if query.Get("lang") != "en" || query.Get("multicast_group") != must(c.QueryAlertGroup(ctx)).String() {
		t.Errorf("launched with %v", query)
	}
	app := must(ws.Dial(ctx, query.Get("application_uri"), nil))
	defer app.Close(ws.Normal, "")
	for _, want := range []string{paired, table("a", "")} {
		if _, got, err := app.Read(); string(got) != want {
			t.Errorf("the app read %q, %v", got, err)
		}
	}
}

func FuzzReadAlerts(f *testing.F) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(io.WriteString(w, table("a", "")))
	check(w.Close())
	f.Add(packed.Bytes())
	f.Add([]byte(table("a", "expires='2000-01-01T00:01:00Z'")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := readAlerts(data); got.Table == nil || got.Err != nil && len(got.Alerts) > 0 {
			t.Errorf("read as %+v", got)
		}
	})
}

func TestEmergencyEndsAfterStandby(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		app, xml := r.dial(AlertEndpoint), table("a", "expires='1999-01-01T00:00:00Z'") // It lasts an hour.
		check(r.tv.PublishAlerts([]byte(xml)))
		app.hear(paired, xml)
		start := time.Now()
		systime.FakeStandby(2 * time.Hour)
		<-app.in
		if took := time.Since(start); took > 10*time.Second {
			r.Errorf("the emergency lasted %v after waking", took)
		}
	})
}
