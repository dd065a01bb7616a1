package viewer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	table = `<TPT id="tv.example/q" tptVersion="1"><TDO appID="1"><URL>http://tv.example/one.html</URL>
<Event eventID="1" action="exec"/></TDO></TPT>`
	nextContent = "dvb://233a.1004.1045"
	launchURL   = "https://app.example/alerts"
)

// must stops the test with a panic, whose trace names the line that failed.
func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// endlessFiles is a broadcast whose files never come round. Each Open reports
// its context.
type endlessFiles chan context.Context

func (f endlessFiles) Open(ctx context.Context, _ *url.URL) (screen.BroadcastFile, error) {
	f <- ctx
	<-ctx.Done()
	return screen.BroadcastFile{}, ctx.Err()
}

type tv struct {
	gate    *access.Gate
	atsc2   *screen.Receiver
	dvb     *dvbcss.TV
	files   endlessFiles
	prompts chan access.Device
	answers chan bool
	stop    func()
}

func startTV(t *testing.T, network discovery.Network, s secondscreen.Store) *tv {
	t.Helper()
	v := &tv{files: make(endlessFiles, 4), prompts: make(chan access.Device, 16), answers: make(chan bool)}
	v.gate = must(access.NewGate(access.GateConfig{Store: s, Ask: func(ctx context.Context, d access.Device) (bool, error) {
		v.prompts <- d
		select {
		case allow := <-v.answers:
			return allow, nil
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}}))
	host := must(discovery.NewHost(discovery.HostConfig{Store: s, Network: network, Access: access.Policy{Gate: v.gate}}))
	engine := a105.New(a105.Config{Offline: true})
	v.stop = func() { check(errors.Join(host.Close(), engine.Close(), v.gate.Close())) }
	t.Cleanup(v.stop)
	must(pd.New(pd.Config{Host: host})).SetService("tag:example.com,2026:news")
	v.dvb = must(dvbcss.NewTV(dvbcss.Config{Host: host}))
	check(v.dvb.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"}))
	proxy := screen.NewProxy(screen.ProxyConfig{Offline: true, Files: v.files})
	v.atsc2 = must(screen.NewReceiver(engine, screen.Config{Host: host, Proxy: proxy}))
	check(engine.LoadTPT(must(tpt.Parse([]byte(table)))))
	check(engine.Trigger(must(trigger.Parse("tv.example/q?e=1.1"))))
	await(t, "the application runs", func() bool { _, running := engine.Active(); return running })
	check(v.atsc2.SetStatus(true))
	check(host.Start())
	return v
}

// answer gives the viewer's answer to the one prompt there should be.
func (v *tv) answer(t *testing.T, name string, allow bool) (id string) {
	t.Helper()
	await(t, "the viewer is asked", func() bool { return len(v.prompts) > 0 })
	d := <-v.prompts
	if d.Name != name || len(v.prompts) > 0 {
		t.Fatalf("asked about %+v and %d more, want only %s", d, len(v.prompts), name)
	}
	v.answers <- allow
	await(t, "the answer counts", func() bool {
		list := v.gate.Devices()
		return list[len(list)-1].State != access.Pending
	})
	return d.ID
}

// A phone has the three clients, and has searched with each.
type phone struct {
	atsc3Config *cd.Config
	atsc2Config *screen.ClientConfig
	dvbConfig   *dvbcss.ClientConfig
	atsc3       cd.Device
	atsc2       discovery.Device
	dvb         dvbcss.Device
}

func newPhone(ctx context.Context, network discovery.Network, name string) *phone {
	header := http.Header{access.SecretHeader: {"the secret that is kept by " + name}, access.NameHeader: {name}}
	launch := must(a338.ParseLaunch([]byte(`{"launch":[{"launchUrl":"` + launchURL + `"}]}`)))
	p := &phone{
		atsc3Config: &cd.Config{Network: network, Header: header, Launch: &launch},
		atsc2Config: &screen.ClientConfig{Network: network, Header: header},
		dvbConfig:   &dvbcss.ClientConfig{Network: network, Header: header},
	}
	p.atsc3 = must(cd.FindFirst(ctx, p.atsc3Config))
	p.atsc2 = must(screen.FindFirst(ctx, p.atsc2Config))
	p.dvb = must(dvbcss.FindFirst(ctx, p.dvbConfig))
	return p
}

// try uses the TV once in each standard: by two WebSockets, SOAP and GENA.
func (p *phone) try(ctx context.Context, t *testing.T, want error) {
	t.Helper()
	got := map[string]error{}
	atsc3, err := cd.Dial(ctx, p.atsc3, p.atsc3Config)
	if err == nil {
		defer atsc3.Close()
		_, err = atsc3.QueryService(ctx)
	}
	got["A/338"] = err
	dvb, err := dvbcss.Dial(ctx, p.dvb, p.dvbConfig)
	if err == nil {
		defer dvb.Close()
	}
	got["DVB"] = err
	atsc2, err := screen.Dial(ctx, p.atsc2, p.atsc2Config)
	got["A/105"] = err
	if err == nil {
		defer atsc2.Close()
		_, got["A/105"] = atsc2.App(ctx)
		_, got["A/105 events"] = atsc2.WatchApp(ctx)
	}
	for standard, err := range got {
		if !errors.Is(err, want) {
			t.Fatalf("%s: %v, want %v", standard, err, want)
		}
	}
}

// subscribe makes a bare subscription to every service, and returns a function
// that counts those that the TV still has, by renewing them as another device.
func subscribe(ctx context.Context, p *phone) func(renewer *phone) int {
	send := func(as *phone, url string, header http.Header) (sid string) {
		req := must(http.NewRequestWithContext(ctx, "SUBSCRIBE", url, nil))
		req.Header, req.Close = header, true
		req.Header.Set(access.SecretHeader, as.dvbConfig.Header.Get(access.SecretHeader))
		resp, err := http.DefaultTransport.RoundTrip(req)
		check(err)
		defer resp.Body.Close()
		return resp.Header.Get("Sid")
	}
	sids := map[string]string{}
	for _, d := range []discovery.Device{p.atsc2, p.dvb.Device} {
		base := must(url.Parse(d.Location))
		for _, s := range d.Description.Device.Services {
			if s.EventURL != "" {
				// The events go to the TV's own description, which ignores them.
				at := must(base.Parse(s.EventURL)).String()
				sids[at] = send(p, at, http.Header{"Nt": {"upnp:event"}, "Callback": {"<" + d.Location + ">"}})
			}
		}
	}
	return func(renewer *phone) (held int) {
		for at, sid := range sids {
			if send(renewer, at, http.Header{"Sid": {sid}}) != "" {
				held++
			}
		}
		return held
	}
}

func TestViewerDecidesForEveryStandard(t *testing.T) {
	ctx, s := testenv.Context(t), store.Memory()
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	registered := func() bool {
		stored, _ := s.Load("a338-pd.json")
		return bytes.Contains(stored, []byte(launchURL))
	}
	v := startTV(t, network, s)

	t.Log("a search prompts nobody")
	guest, owner := newPhone(ctx, network, "guest"), newPhone(ctx, network, "owner")
	if _, err := (dial.Client{}).Query(ctx, guest.atsc3.ApplicationURL, "Other"); !errors.Is(err, dial.StatusError(404)) {
		t.Errorf("DIAL query for an application that the TV lacks: %v", err)
	}
	if list := v.gate.Devices(); len(list) > 0 {
		t.Fatalf("searching asked about %+v", list)
	}

	t.Log("pending, then allowed")
	owner.try(ctx, t, access.ErrPending)
	v.answer(t, "owner", true)
	guest.try(ctx, t, access.ErrPending)
	guestID := v.answer(t, "guest", true)
	guest.try(ctx, t, nil)

	t.Log("the guest uses everything")
	ownerDVB := must(dvbcss.Dial(ctx, owner.dvb, owner.dvbConfig))
	defer ownerDVB.Close()
	atsc3 := must(cd.Dial(ctx, guest.atsc3, guest.atsc3Config))
	defer atsc3.Close()
	status := must(atsc3.Status(ctx))
	must(atsc3.Alerts(ctx))
	await(t, "the guest is registered for launch", registered)
	dvb := must(dvbcss.Dial(ctx, guest.dvb, guest.dvbConfig))
	defer dvb.Close()
	states := dvb.States(ctx)
	atsc2 := must(screen.Dial(ctx, guest.atsc2, guest.atsc2Config))
	defer atsc2.Close()
	twoWay := must(atsc2.DialTwoWay(ctx))
	defer twoWay.Close()
	await(t, "the two-way peer is listed", func() bool { return len(v.atsc2.Peers()) == 1 })
	must(twoWay.Write([]byte("never received")))
	proxy, downloaded := must(atsc2.ProxyClient(ctx)), make(chan error, 1)
	go func() {
		resp, err := proxy.Get("http://tv.example/file")
		if err == nil {
			_ = resp.Body.Close()
			err = errors.New(resp.Status)
		}
		downloaded <- err
	}()
	await(t, "the proxy is at work", func() bool { return len(v.files) > 0 })
	download := <-v.files
	subscriptions := subscribe(ctx, guest)
	if n := subscriptions(owner); n != 4 {
		t.Fatalf("%d subscriptions, want 4", n)
	}

	t.Log("revoked, and everything hangs up")
	check(v.gate.Revoke(guestID))
	check(v.dvb.SetContent(dvbcss.Content{ID: nextContent}))
	for s := range status.All() {
		if errors.Is(s.Err, access.ErrRefused) {
			break
		}
	}
	for range states.All() { // The stream ends with the connection
	}
	check(ctx.Err())
	check(twoWay.SetDeadline(time.Now().Add(20 * time.Second)))
	if _, err := io.ReadAll(twoWay); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the two-way connection is still open")
	}
	await(t, "the two-way peer is gone", func() bool { return len(v.atsc2.Peers()) == 0 })
	await(t, "the download ends", func() bool { return download.Err() != nil && len(downloaded) > 0 })
	await(t, "the subscriptions end", func() bool { return subscriptions(owner) == 0 })
	await(t, "the registration ends", func() bool { return !registered() })

	t.Log("refused")
	guest.try(ctx, t, access.ErrRefused)
	resp, err := proxy.Get("http://tv.example/file")
	if err == nil {
		_ = resp.Body.Close()
	}
	if !errors.Is(err, access.ErrRefused) && (err != nil || resp.StatusCode != http.StatusForbidden) {
		t.Errorf("the proxy after revoking: %v, %v", resp, err)
	}
	await(t, "the owner, at the same address, hears the news", func() bool { return ownerDVB.State().ContentID == nextContent })
	if dvb.State().ContentID == nextContent {
		t.Error("the guest heard what came after the revocation")
	}
	stranger := newPhone(ctx, network, "stranger")
	stranger.try(ctx, t, access.ErrPending)
	v.answer(t, "stranger", false)
	stranger.try(ctx, t, access.ErrRefused)

	t.Log("remembered after a restart")
	check(errors.Join(atsc3.Close(), atsc2.Close()))
	v.stop()
	v = startTV(t, network, s)
	newPhone(ctx, network, "owner").try(ctx, t, nil)
	newPhone(ctx, network, "guest").try(ctx, t, access.ErrRefused)
	newPhone(ctx, network, "stranger").try(ctx, t, access.ErrRefused)
	if list := v.gate.Devices(); len(list) != 3 || len(v.prompts) > 0 {
		t.Errorf("after a restart: %d prompts, and devices %+v", len(v.prompts), list)
	}
}

// Only what a search needs is open: a launch, or another action under a
// search's name, is not.
func TestUseOfADiscoveryURLPrompts(t *testing.T) {
	ctx := testenv.Context(t)
	network := discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
	startTV(t, network, store.Memory())
	p := newPhone(ctx, network, "guest")
	control := must(must(url.Parse(p.dvb.Location)).Parse(p.dvb.Description.Device.Services[0].ControlURL)).String()
	const stopApp = `<Envelope><Body><StopApp><AppIDs>*</AppIDs></StopApp></Body></Envelope>`
	for _, c := range []struct{ method, url, action, want string }{
		{http.MethodPost, control, "StopApp", "waiting for the viewer"},
		{http.MethodPost, control, "GetAppIDList", "<errorCode>401</errorCode>"},
		{http.MethodPost, p.atsc3.ApplicationURL + "/ATSC", "", "waiting for the viewer"},
		{http.MethodDelete, p.atsc3.ApplicationURL + "/ATSC/run", "", "waiting for the viewer"},
	} {
		req := must(http.NewRequestWithContext(ctx, c.method, c.url, bytes.NewReader([]byte(stopApp))))
		req.Header.Set("Soapaction", dvbcss.ServiceType+"#"+c.action)
		resp, err := http.DefaultTransport.RoundTrip(req)
		check(err)
		if body := must(io.ReadAll(resp.Body)); !bytes.Contains(body, []byte(c.want)) {
			t.Errorf("%s %s %s: %s, want %s", c.method, c.url, c.action, body, c.want)
		}
		check(resp.Body.Close())
	}
}
