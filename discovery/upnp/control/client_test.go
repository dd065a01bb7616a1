package control_test

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func checkEqual[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}

const clientType = "urn:example-com:service:Score:1"

// A clientWire stands in for the network: it records requests, answers each
// alike, and never connects.
type clientWire struct {
	status int
	body   string
	urls   []string
}

func (w *clientWire) RoundTrip(r *http.Request) (*http.Response, error) {
	w.urls = append(w.urls, r.URL.String())
	return &http.Response{
		StatusCode: w.status,
		Header:     http.Header{"Location": {"http://192.0.2.9/elsewhere"}},
		Body:       io.NopCloser(strings.NewReader(w.body)),
	}, nil
}

func (w *clientWire) config() control.Config {
	return control.Config{HTTPClient: &http.Client{Transport: w}}
}

// clientAt returns a client of a service whose every URL is ref.
func clientAt(t testing.TB, location, ref string, cfg control.Config) *control.Client {
	t.Helper()
	services := []upnp.Service{{Type: clientType, SCPDURL: ref, ControlURL: ref}}
	c, err := control.NewClient(&upnp.Description{Location: location, Device: upnp.Device{Services: services}}, clientType, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func (w *clientWire) client(t testing.TB) *control.Client {
	return clientAt(t, "http://192.0.2.1/", "/ctl", w.config())
}

func TestClientChoosesService(t *testing.T) {
	desc := &upnp.Description{Location: "http://192.0.2.1/", Device: upnp.Device{
		UDN:      "uuid:root",
		Services: []upnp.Service{{Type: "urn:a:service:AB:9", ID: "other"}, {Type: "urn:a:service:A:2", ID: "two"}, {Type: "odd", ID: "odd"}},
		Devices:  []upnp.Device{{UDN: "uuid:inner", Services: []upnp.Service{{Type: "urn:a:service:A:10", ID: "ten"}}}},
	}}
	for _, tt := range []struct {
		serviceType string
		cfg         control.Config
		want        string
	}{
		{serviceType: "urn:a:service:A:1", want: "two"},
		{serviceType: "urn:a:service:A:2", want: "two"},
		{serviceType: "urn:a:service:A:3", want: "ten"},
		{serviceType: "odd", want: "odd"},
		{"urn:a:service:A:1", control.Config{UDN: "uuid:INNER"}, "ten"},
		{"urn:a:service:A:1", control.Config{ServiceID: "ten"}, "ten"},
		{"urn:a:service:A:1", control.Config{UDN: "uuid:root", ServiceID: "ten"}, ""},
		{serviceType: "urn:a:service:A:11"},
		{serviceType: "urn:a:service:A"},
		{serviceType: ""},
	} {
		c, err := control.NewClient(desc, tt.serviceType, tt.cfg)
		switch {
		case tt.want == "" && errors.Is(err, control.ErrNoService):
		case err != nil:
			t.Errorf("%+v: %v", tt, err)
		case c.Service().ID != tt.want:
			t.Errorf("%+v: chose %q", tt, c.Service().ID)
		}
	}
}

func TestClientRefusesBadSetup(t *testing.T) {
	device := upnp.Device{Services: []upnp.Service{{Type: clientType}}}
	good := &upnp.Description{Location: "http://192.0.2.1/", Device: device}
	for _, tt := range []struct {
		desc *upnp.Description
		cfg  control.Config
		want string
	}{
		{nil, control.Config{}, "no description"},
		{&upnp.Description{Device: device}, control.Config{}, "not an absolute URL"},
		{good, control.Config{MaxResponseBytes: -1}, "negative"},
		{good, control.Config{SOAPActionHeader: "Action"}, "not a spelling"},
	} {
		_, err := control.NewClient(tt.desc, clientType, tt.cfg)
		clientWantError(t, err, tt.want)
	}
}

func clientWantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "control: ") || !strings.Contains(err.Error(), text) {
		t.Errorf("error %v, want one with %q", err, text)
	}
}

func TestClientStaysOnTheDevice(t *testing.T) {
	const home = "http://192.0.2.1:80/dev/desc.xml"
	for _, tt := range []struct{ location, ref, want string }{
		{home, "ctl", "http://192.0.2.1:80/dev/ctl"},
		{home, "_urn:a:b", "http://192.0.2.1:80/dev/_urn:a:b"},
		{home, "http://192.0.2.1:81/c", "http://192.0.2.1:81/c"},
		{"http://[fe80::1%25eth0]/", "http://[fe80::1]/c", "http://[fe80::1%25eth0]/c"},
		{home, "http://192.0.2.2/c", ""},
		{home, "//example.com/c", ""},
		{home, "http://192.0.2.1@192.0.2.2/c", ""},
		{home, "ftp://192.0.2.1/c", ""},
		{"https://192.0.2.1/", "http://192.0.2.1/c", ""},
	} {
		wire := &clientWire{status: http.StatusTemporaryRedirect}
		c := clientAt(t, tt.location, tt.ref, wire.config())
		_, scpdErr := c.SCPD(t.Context())
		for _, err := range []error{scpdErr, c.Call(t.Context(), "Get", nil, nil)} {
			if tt.want != "" {
				clientWantError(t, err, "status 307")
			} else if !errors.Is(err, control.ErrURLRefused) {
				t.Errorf("%s: %v, want ErrURLRefused", tt.ref, err)
			}
		}
		if got := strings.Join(wire.urls, ""); got != tt.want+tt.want {
			t.Errorf("%s: asked for %q, want %q", tt.ref, wire.urls, tt.want)
		}
	}
}

func TestClientAllowURL(t *testing.T) {
	wire := &clientWire{status: http.StatusOK, body: "<scpd/>"}
	cfg := wire.config()
	desc := &upnp.Description{
		Location: "http://192.0.2.1/", URLBase: "http://192.0.2.2/",
		Device: upnp.Device{Services: []upnp.Service{{Type: clientType, SCPDURL: "s"}}},
	}
	fetchSCPD := func() error {
		c, err := control.NewClient(desc, clientType, cfg)
		if err == nil {
			_, err = c.SCPD(t.Context())
		}
		return err
	}
	if err := fetchSCPD(); !errors.Is(err, control.ErrURLRefused) || len(wire.urls) > 0 {
		t.Errorf("with a foreign URLBase: %v, after asking for %q", err, wire.urls)
	}
	cfg.AllowURL = func(u *url.URL) bool { return u.String() == "http://192.0.2.2/s" }
	if err := fetchSCPD(); err != nil {
		t.Error(err)
	}
}

func TestClientSCPD(t *testing.T) {
	wire := &clientWire{status: http.StatusOK, body: "<scpd><actionList><action><name>Get</name></action></actionList></scpd>"}
	c := wire.client(t)
	if scpd, err := c.SCPD(t.Context()); err != nil || scpd.Action("Get") == nil {
		t.Errorf("got %+v, %v", scpd, err)
	}
	wire.body += strings.Repeat(" ", 1<<20)
	if _, err := c.SCPD(t.Context()); !errors.Is(err, fetch.ErrTooLarge) {
		t.Errorf("past 1 MiB: %v", err)
	}
	wire.body = "<html/>"
	_, err := c.SCPD(t.Context())
	clientWantError(t, err, "want <scpd>")
	_, err = clientAt(t, "http://192.0.2.1/", "", wire.config()).SCPD(t.Context())
	clientWantError(t, err, "no SCPDURL")
}
