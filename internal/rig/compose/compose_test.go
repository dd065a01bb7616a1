package compose

import (
	"errors"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// visit runs a box whose roles join in the given order, checks what a phone sees
// of it, and returns the UDN at each description's path.
func visit(t *testing.T, store secondscreen.Store, order ...string) map[string]string {
	var lan memnet.LAN
	box := discovery.Network{Stack: lan.Add(netip.MustParsePrefix("192.0.2.1/24")).Start()}
	phone := discovery.Network{Stack: lan.Add(netip.MustParsePrefix("192.0.2.2/24")).Start()}
	host := must(discovery.NewHost(discovery.HostConfig{Name: "Den", Store: store, Network: box}))
	engine, pages := a105.New(a105.Config{}), remoteui.NewServer(remoteui.Config{})
	client := fetch.On(phone.Stack, nil)
	defer func() {
		client.CloseIdleConnections()
		if err := errors.Join(host.Close(), pages.Close(), engine.Close()); err != nil {
			t.Error(err)
		}
	}()

	var atsc3 *pd.Device
	for _, step := range order {
		switch step {
		case "a338":
			atsc3 = must(pd.New(pd.Config{Host: host}))
			cs2015.NewServer(atsc3, cs2015.Config{NoMulticast: true})
		case "a105":
			must(screen.NewReceiver(engine, screen.Config{Host: host, Services: []*upnp.LocalService{pages.Service()}}))
		case "dvb":
			must(dvbcss.NewTV(dvbcss.Config{Host: host}))
		case "launcher":
			must(launcher.New(launcher.Config{Host: host}))
		case "start":
			must(0, host.Start())
		}
	}
	find := func(target string) []discovery.Device {
		return slices.Collect(must(discovery.Find(t.Context(), []string{target}, &discovery.Config{Network: phone, HTTPClient: client})).All())
	}

	udns := make(map[string]string)
	marks := make(map[string]int)
	for _, d := range find(ssdp.RootDevice) {
		if d.Err != nil || d.Name != "Den" {
			t.Fatalf("found %+v", d)
		}
		udns[strings.TrimPrefix(d.Location, host.URL())] = d.UDN
		for _, e := range d.Description.Device.Extensions.Elements {
			if e.Name.Local == "X_box" {
				marks[e.Text]++
			}
		}
	}
	if len(udns) != 4 || !slices.Equal(slices.Collect(maps.Values(marks)), []int{4}) {
		t.Errorf("devices %v, with the marks %v", udns, marks)
	}
	if found := find(dial.SearchTarget); len(found) != 1 || found[0].UDN != udns[pd.DescriptionPath] {
		t.Errorf("the DIAL devices are %+v", found)
	}
	if found := find(remoteui.ServerService); len(found) != 1 {
		t.Errorf("the Remote UI servers are %+v", found)
	}
	for path, want := range map[string]string{
		"/applications/ATSC":                  "X_ATSC_WSURL",
		"/applications/HbbTV":                 "/dvbcss/cii",
		"/applications/atsc3.csservices.mt.1": "PDCDServiceName",
	} {
		resp := must(client.Do(must(http.NewRequestWithContext(t.Context(), http.MethodGet, host.URL()+path, nil)))) //nolint:bodyclose // must hides the Close below
		if body := string(must(io.ReadAll(resp.Body))); !strings.Contains(body, want) {
			t.Errorf("GET %s = %q, want %q", path, body, want)
		}
		_ = resp.Body.Close()
	}

	other := must(discovery.NewHost(discovery.HostConfig{Name: "Phone", Network: phone}))
	defer other.Close()
	must(launcher.New(launcher.Config{Host: other}))
	must(0, other.Start())
	time.Sleep(5 * time.Second)
	if list := atsc3.Launchers().Launchers(); !slices.ContainsFunc(list, func(l launcher.Info) bool { return l.Name == "Phone" }) {
		t.Errorf("the launchers are %+v", list)
	}
	if _, err := pd.New(pd.Config{Host: host}); err == nil {
		t.Error("A/338 joined twice")
	}
	return udns
}

func TestRolesJoinInAnyOrderAndKeepTheirUUIDs(t *testing.T) {
	store := secondscreen.DirStore(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		alone := must(pd.New(pd.Config{Store: store}))
		must(0, alone.Close())

		first := visit(t, store, "a338", "a105", "dvb", "launcher", "start")
		if got, want := first[pd.DescriptionPath], "uuid:"+alone.Config().UUID; got != want {
			t.Errorf("the A/338 device is %s, and was %s before it had a host", got, want)
		}
		for _, order := range [][]string{
			{"launcher", "dvb", "a105", "a338", "start"},
			{"dvb", "start", "a338", "launcher", "a105"},
			{"start", "a105", "a338", "dvb", "launcher"},
		} {
			if got := visit(t, store, order...); !maps.Equal(got, first) {
				t.Errorf("in the order %q the devices are %v, want %v", order, got, first)
			}
		}
	})
}
