package screen_test

import (
	"context"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// descriptions is a transport that notes each URL, answers it and dials nothing.
type descriptions struct {
	mu    sync.Mutex
	asked []string
}

func (d *descriptions) RoundTrip(r *http.Request) (*http.Response, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.asked = append(d.asked, r.URL.String())
	status, typ := http.StatusOK, screen.DeviceType
	switch r.URL.Path {
	case "/gone":
		status = http.StatusNotFound
	case "/lamp":
		typ = "urn:example:device:lamp:1"
	}
	body := `<root><device><deviceType>` + typ + `</deviceType><friendlyName>TV</friendlyName><UDN>uuid:1</UDN><serviceList><service>
		<serviceType>` + screen.TriggerService + `</serviceType><controlURL>/c</controlURL></service></serviceList></device></root>`
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(body)), Request: r}, nil
}

func TestCompanionLocationIsPreferred(t *testing.T) {
	const base, elsewhere = "http://192.0.2.20:80", "http://192.0.2.99/second"
	for name, c := range map[string]struct {
		header string
		allow  bool
		asked  []string // the last is the one that is used
	}{
		"good":          {base + "/second", false, []string{base + "/second"}},
		"another host":  {elsewhere, false, []string{base + "/first"}},
		"allowed":       {elsewhere, true, []string{elsewhere}},
		"not HTTP":      {"file:///second", true, []string{base + "/first"}},
		"missing":       {base + "/gone", false, []string{base + "/gone", base + "/first"}},
		"another thing": {base + "/lamp", false, []string{base + "/lamp", base + "/first"}},
	} {
		t.Run(name, func(t *testing.T) {
			inHousehold(t, func(t *testing.T, h *household) {
				node, err := ssdp.Listen(ssdp.Config{Stack: h.box.Start()})
				h.ok(err)
				defer node.Close()
				_, err = node.Advertise(ssdp.Endpoint{Addr: netip.MustParseAddrPort("192.0.2.20:80")}, ssdp.Advertisement{
					Type: screen.DeviceType, USN: "uuid:1::" + screen.DeviceType, Path: "/first",
					Header: ssdp.Header{{Name: "x-atsc-companion-location", Value: c.header}},
				})
				h.ok(err)
				web := new(descriptions)
				h.phone.HTTPClient = &http.Client{Transport: web}
				if c.allow {
					h.phone.AllowURL = func(*url.URL, netip.Addr) bool { return true }
				}
				dev, err := screen.FindFirst(t.Context(), &h.phone)
				if err != nil || !slices.Equal(web.asked, c.asked) || dev.Location != c.asked[len(c.asked)-1] {
					t.Errorf("found %q, %v, after asking for %q", dev.Location, err, web.asked)
				}
			})
		})
	}
}

func TestCompanionLocationIsSentOnRequest(t *testing.T) {
	for path, want := range map[string]string{"": "", "/second.xml": "http://192.0.2.20:8105/second.xml"} {
		inHousehold(t, func(t *testing.T, h *household) {
			h.tvCfg.CompanionPath = path
			h.switchOn(8105)
			node, err := ssdp.Listen(ssdp.Config{Stack: h.phone.Network.Stack})
			h.ok(err)
			defer node.Close()
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			s := nextOf(t, opened[ssdp.Event](t)(node.Watch(ctx, screen.DeviceType))).Service
			if got := s.Header.Get("X-ATSC-COMPANION-LOCATION"); got != want {
				t.Errorf("the header is %q, want %q", got, want)
			}
			dev, err := screen.FindFirst(ctx, &h.phone) // nothing is served at the second
			if err != nil || dev.Location != "http://192.0.2.20:8105"+screen.DescriptionPath {
				t.Errorf("found %q, %v", dev.Location, err)
			}
		})
	}
}

func TestCompanionLocationInALaterAdvertisement(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		node, err := ssdp.Listen(ssdp.Config{Stack: h.box.Start()})
		h.ok(err)
		defer node.Close()
		events := opened[discovery.Event](t)(discovery.Watch(t.Context(), []string{ssdp.RootDevice, screen.TriggerService}, &discovery.Config{
			Network: h.phone.Network, HTTPClient: &http.Client{Transport: new(descriptions)}, LocationHeader: screen.CompanionLocation,
		}))
		for _, c := range []struct {
			typ, want string
			locations ssdp.Header
		}{
			{ssdp.RootDevice, "/first", nil},
			{screen.TriggerService, "/second", ssdp.Header{{Name: screen.CompanionLocation, Value: "/second"}}},
		} {
			_, err = node.Advertise(ssdp.Endpoint{Addr: netip.MustParseAddrPort("192.0.2.20:80")},
				ssdp.Advertisement{Type: c.typ, USN: "uuid:1::" + c.typ, Path: "/first", Locations: c.locations})
			h.ok(err)
			if e, err := within(t, events, time.Minute); err != nil || e.Device.Location != "http://192.0.2.20:80"+c.want {
				t.Errorf("after %s: %q, %v", c.typ, e.Device.Location, err)
			}
		}
	})
}
