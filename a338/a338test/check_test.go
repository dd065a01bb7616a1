package a338test_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/internal/fieldtv"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func result(t *testing.T, report a338test.Report, name string) a338test.Result {
	t.Helper()
	i := slices.IndexFunc(report.Results, func(r a338test.Result) bool { return r.Name == name })
	if i < 0 {
		t.Fatalf("no result for %s", name)
	}
	return report.Results[i]
}

func TestOurDevicePasses(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	network := privateNetwork(t)
	network.Listener = listener
	state := t.TempDir()
	tv, err := pd.New(pd.Config{Network: network, Media: media(), Store: pd.DirStore(state)})
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	defer tv.Close()

	cfg := control(t, tv)
	cfg.Network, cfg.Location = network, "http://"+listener.Addr().String()+pd.DescriptionPath
	cfg.BroadcasterURL = "ws://" + listener.Addr().String() + tv.BroadcasterPath()
	cfg.Announce = func(context.Context) error {
		wg.Go(func() { _ = tv.Run(t.Context()) }) // a failure fails the checks
		return nil
	}
	report := checkOne(t, cfg)
	expect(t, report, a338test.Fail, "")
	expect(t, report, a338test.Skipped, "")

	if err := tv.Close(); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(state, "*"))
	for _, name := range files {
		if data, err := os.ReadFile(name); err != nil || strings.Contains(string(data), "companion.example") {
			t.Errorf("a registration is left in %s: %s, error %v", name, data, err)
		}
	}
}

func TestAsSubtests(t *testing.T) {
	tv := a338test.Start(t, pd.Config{NoAutoLaunch: true})
	a338test.Test(t, &a338test.Config{Location: tv.Location, NoSearch: true, Timeout: time.Minute})
}

func TestFieldTVGetsItsFaultsListed(t *testing.T) {
	t.Parallel()
	tv := fieldtv.Start(t)
	reports, err := a338test.Check(t.Context(), &a338test.Config{Network: tv.Network, Timeout: time.Minute})
	if err != nil || len(reports) != 2 {
		t.Fatalf("%d reports, error %v", len(reports), err)
	}
	if reports[0].Location == tv.Location {
		slices.Reverse(reports)
	}
	expect(t, reports[0], a338test.Fail, "search-dial application-url")
	expect(t, reports[1], a338test.Fail, "search-headers search-date search-location search-dial "+
		"description application-url app-namespace app-state app2app-url cross-origin no-response parse-error invalid-request "+
		"query-guide query-media-time query-playback-state query-playback-rate query-wall-clock query-all-alerts "+
		"subscribe subscribe-all subscribe-launch event-streams current-alert")
	want := []a338test.Message{
		{Sent: true, Text: `{"jsonrpc":"2.0","id":1,"method":"org.atsc.subscribe","params":{"msgType":["All"]}}`},
		{Text: `{"jsonrpc":"2.0","id":1,"result":{"msgType":[]}}`},
	}
	if got := result(t, reports[1], "subscribe-all").Messages; !slices.Equal(got, want) {
		t.Errorf("messages %v", got)
	}
}

func TestSilenceFails(t *testing.T) {
	cfg := broken(t, defect{`.*"playbackRate".*`, ""})
	cfg.Timeout, cfg.Provoke = 200*time.Millisecond, nil
	// On a slow machine an earlier check runs out of time first.
	for _, r := range checkOne(t, cfg).Results {
		if r.Status == a338test.Fail && (strings.Contains(r.Reason, "within 200ms") || strings.Contains(r.Reason, "deadline")) {
			return
		}
	}
	t.Error("no check ran out of time")
}

func TestHookErrors(t *testing.T) {
	cfg := broken(t, defect{})
	cfg.Provoke = func(context.Context, a338.MsgType) error { return errors.ErrUnsupported }
	cfg.PublishEvent = func(context.Context, a338.Event) error { return errors.New("the debug port is shut") }
	report := checkOne(t, cfg)
	expect(t, report, a338test.Fail, "notify-event")
	expect(t, report, a338test.Skipped, "notify-service notify-guide notify-alerts notify-media-time notify-playback-state notify-playback-rate "+
		"auto-launch auto-launch-alert")
}

// The hook takes longer than a check may. On a slow machine other checks run
// out of time, so only the hook's own view is judged.
func TestHookHasItsOwnTime(t *testing.T) {
	t.Parallel()
	cfg := broken(t, defect{})
	cfg.Timeout, cfg.HookTimeout = time.Second, time.Hour
	cfg.PublishEvent = func(ctx context.Context, _ a338.Event) error {
		select {
		case <-ctx.Done():
			t.Error("the hook was cut short")
		case <-time.After(cfg.Timeout + 200*time.Millisecond):
		}
		return nil // It sends nothing, so the check must still come to an end.
	}
	if r := result(t, checkOne(t, cfg), "notify-event"); r.Status == a338test.Pass {
		t.Error("the check passed without its event")
	}
}

func TestReceiverMayIgnoreLaunchParams(t *testing.T) {
	t.Parallel()
	cfg := broken(t, defect{`"launchParams"`, `"ignored"`})
	cfg.Timeout, cfg.BroadcasterURL = time.Second, ""
	alerts, provoke := 0, cfg.Provoke
	cfg.Provoke = func(ctx context.Context, what a338.MsgType) error {
		if what == a338.MsgAlertingChange {
			alerts++
		}
		return provoke(ctx, what)
	}
	r := result(t, checkOne(t, cfg), "auto-launch")
	if alerts < 2 {
		t.Skip("this machine is too slow to get as far as the launch")
	}
	if r.Status != a338test.Skipped {
		t.Errorf("%s: %s", r.Status, r.Reason)
	}
}

func TestOtherHostsAreNotDialled(t *testing.T) {
	for _, allow := range []bool{false, true} {
		for _, pattern := range []string{`(^Application-Url: http://)127.0.0.1`, `(WSURL>ws://)127.0.0.1`,
			`("localEndpointUrl":"ws://)127.0.0.1`, `("remoteEndpointUrl":"ws://)127.0.0.1`} {
			cfg := broken(t, defect{pattern, "${1}192.0.2.1"})
			asked := make(chan string, 8)
			cfg.HTTPClient = &http.Client{Transport: &http.Transport{
				DisableKeepAlives: true,
				DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
					if strings.HasPrefix(addr, "127.0.0.1:") { // the test's own server
						return new(net.Dialer).DialContext(ctx, network, addr)
					}
					asked <- addr
					return nil, errors.New("recorded")
				},
			}}
			if allow {
				cfg.AllowURL = func(*url.URL, netip.Addr) bool { return true }
			}
			if report := checkOne(t, cfg); !report.Failed() || (len(asked) > 0) != allow {
				t.Errorf("%s, allowed %v: failed %v after %d dials", pattern, allow, report.Failed(), len(asked))
			}
		}
	}
}

func TestNothingToCheck(t *testing.T) {
	t.Parallel()
	network := privateNetwork(t)
	if _, err := a338test.Check(t.Context(), &a338test.Config{Network: network}); !errors.Is(err, a338test.ErrNotFound) {
		t.Errorf("an empty network: %v", err)
	}
}

func TestCheckRefuses(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	network, absent := privateNetwork(t), privateNetwork(t)
	absent.Interfaces = []string{"no-such-interface"}
	for want, cfg := range map[string]a338test.Config{
		"need a Location":  {NoSearch: true},
		"not an absolute":  {NoSearch: true, Location: "ftp://tv.example/"},
		"needs a Location": {BroadcasterURL: "ws://tv.example/"},
		"BroadcasterURL: ": {NoSearch: true, Location: "http://tv.example/", BroadcasterURL: "http://tv.example/"},
		"no interface":     {Network: absent},
		"context canceled": {Network: network},
	} {
		if _, err := a338test.Check(cancelled, &cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTVCloses(t *testing.T) {
	tv := a338test.Start(t, pd.Config{})
	if err := tv.Close(); err != nil { // and again as the test ends
		t.Fatal(err)
	}
	if _, err := tv.Client.QueryService(t.Context()); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a query after Close: %v", err)
	}
}
