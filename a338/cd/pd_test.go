package cd_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// run runs a role until the test ends.
func run(t *testing.T, role func(context.Context) error) {
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := role(t.Context()); err != nil && !errors.Is(err, net.ErrClosed) {
			t.Error(err)
		}
	})
	t.Cleanup(wg.Wait)
}

func runTV(t *testing.T, cfg pd.Config) *pd.Device {
	tv, err := pd.New(cfg)
	check(t, err)
	run(t, tv.Run)
	return tv
}

func findAndDial(t *testing.T, cfg *cd.Config) (cd.Device, *cd.Client) {
	dev, err := cd.FindFirst(testenv.Context(t), cfg)
	check(t, err)
	return dev, dial(t, dev, cfg)
}

func TestClosedAppIsLaunchedAndGetsEachAlert(t *testing.T) {
	t.Parallel()
	network, ctx := loopback(t), testenv.Context(t)
	launches := make(chan string, 16)
	l, err := launcher.New(launcher.Config{Network: network, Consent: func(_ context.Context, r launcher.Request) error {
		launches <- r.Launch.Apps[0].URL
		return nil
	}})
	check(t, err)
	run(t, l.Run)

	// The TV restarts, and so is sure to know that the application has closed.
	tvConfig := pd.Config{Network: network, Store: pd.DirStore(t.TempDir())}
	tv := runTV(t, tvConfig)
	cfg := launching(t)
	cfg.Network = network
	_, c := findAndDial(t, cfg)
	get(t, c.Alerts).Close()
	check(t, errors.Join(c.LaunchErr(), c.Close(), tv.Close()))
	tv = runTV(t, tvConfig)

	for _, id := range []string{"a", "b", "c"} {
		check(t, tv.PublishAlerts([]byte(table(id))))
	}
	select {
	case url := <-launches:
		equal(t, url, "https://app.example/alerts")
	case <-ctx.Done():
		t.Fatal("the application was not launched")
	}
	_, c = findAndDial(t, cfg)
	awaitHeld(t, c)
	alerts := get(t, c.Alerts)
	check(t, tv.PublishAlerts([]byte(table("d"))))
	expectAlerts(t, alerts, "a", "b", "c", "d")

	check(t, c.CancelLaunch(ctx))
	check(t, tv.PublishAlerts([]byte(table("e"))))
	expectAlerts(t, alerts, "e")
}

func TestTVThatLaunchesNothing(t *testing.T) {
	t.Parallel()
	cfg := launching(t)
	cfg.Network = loopback(t)
	tv := runTV(t, pd.Config{Network: cfg.Network, NoAutoLaunch: true})
	_, c := findAndDial(t, cfg)
	alerts := get(t, c.Alerts)
	wantError(t, c.LaunchErr(), a338.ErrAutoLaunchUnsupported)
	check(t, tv.PublishAlerts([]byte(table("a"))))
	expectAlerts(t, alerts, "a")
}

func TestPinnedTLSEndToEnd(t *testing.T) {
	t.Parallel()
	cert, err := discovery.SelfSignedCertificate()
	check(t, err)
	network, ctx := loopback(t), testenv.Context(t)
	secure := network
	secure.TLS = &tls.Config{Certificates: []tls.Certificate{cert}}
	tv := runTV(t, pd.Config{
		Network: secure,
		Media:   fstest.MapFS{"maps/flood 1.png": {Data: []byte(digits)}},
		Access: access.Policy{Authorize: func(r *http.Request) error {
			if r.Header.Get("Authorization") != "Bearer 7" {
				return errors.New("unknown companion")
			}
			return nil
		}},
	})
	tv.SetService("tag:news")
	for _, doc := range fragments(time.Now().Add(-time.Minute)) {
		check(t, tv.LoadGuide([]byte(doc)))
	}

	pinned, token := discovery.PinOf(cert.Leaf).HTTPClient(), http.Header{"Authorization": {"Bearer 7"}}
	dev, c := findAndDial(t, &cd.Config{Network: network, HTTPClient: pinned, Header: token})
	expectNowNext(t, c, "Show 0, Show 1")
	guide, err := c.Guide(ctx, "")
	check(t, err)
	equal(t, len(guide.Fragments()), 6)
	expectFrom(t, openMedia(t, c, "maps/flood 1.png"), 6, "6789")

	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		local := strings.TrimSuffix(dev.App2AppURL, pd.App2AppPath) + tv.BroadcasterPath() + pd.App2AppPath
		conn, err := app2app.Dial(ctx, local, "org.example.quiz", &app2app.ClientConfig{HTTPClient: pinned})
		if err == nil {
			defer conn.Close()
			err = conn.Send(ctx, app2app.Message{Data: []byte("question")})
		}
		if err != nil {
			t.Error(err)
		}
	})
	conn, err := c.DialApp(ctx, "org.example.quiz")
	check(t, err)
	defer conn.Close()
	equal(t, string(get(t, conn.Receive).Data), "question")

	_, err = cd.Dial(ctx, dev, &cd.Config{HTTPClient: discovery.Pin{1}.HTTPClient(), Header: token})
	wantError(t, err, discovery.ErrPinMismatch)
	if _, err = cd.Dial(ctx, dev, &cd.Config{Header: token}); !errors.As(err, new(*tls.CertificateVerificationError)) {
		t.Errorf("with no pin: %v, want an untrusted certificate", err)
	}
	if _, err = cd.Dial(ctx, dev, &cd.Config{HTTPClient: pinned}); err == nil || !strings.Contains(err.Error(), "403") {
		t.Errorf("with no token: %v, want status 403", err)
	}
}

func TestDialAppFailures(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	_, err := tv.dial(nil).DialApp(t.Context(), "quiz")
	wantError(t, err, cd.ErrNoEndpoint)

	c := dial(t, cd.Device{WSURL: tv.wsURL(), App2AppURL: tv.wsURL() + "/relay/"}, nil)
	time.AfterFunc(50*time.Millisecond, func() { c.Close() }) // this TV never pairs
	_, err = c.DialApp(testenv.Context(t), "quiz")
	wantError(t, err, net.ErrClosed)
}
