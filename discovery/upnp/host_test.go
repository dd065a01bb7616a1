package upnp_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

const hostedType = "urn:example-com:service:Lamp:2"

type hostedLamp struct {
	*upnp.Host
	service *upnp.LocalService
	level   *upnp.Variable[uint8]
	mode    *upnp.Variable[string]
}

func hostOf(services ...*upnp.LocalService) upnp.HostConfig {
	return upnp.HostConfig{
		Device:   upnp.Device{Type: "urn:example-com:device:Lamp:1", FriendlyName: "Lamp", UDN: "uuid:1"},
		Services: services,
	}
}

func mustHost(t testing.TB, cfg upnp.HostConfig) *upnp.Host {
	t.Helper()
	h, err := upnp.NewHost(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func newHostedLamp(t testing.TB) hostedLamp {
	s := upnp.NewService(hostedType, "urn:example-com:serviceId:Lamp")
	l := hostedLamp{
		service: s,
		level:   upnp.NewVariable(s, "Level", uint8(0), upnp.VariableConfig{Evented: true, Range: &upnp.Range{Max: 100, Step: 5}}),
		mode:    upnp.NewVariable(s, "Mode", "warm", upnp.VariableConfig{Evented: true, Allowed: []string{"warm", "cold"}}),
	}
	type setting struct {
		Level uint8 `upnp:"NewLevel,var=Level"`
		Mode  string
	}
	upnp.Handle(s, "Set", func(_ context.Context, in setting) (struct{}, error) {
		return struct{}{}, s.Set(l.level.To(in.Level), l.mode.To(in.Mode))
	})
	upnp.Handle(s, "Echo", func(ctx context.Context, in struct{ Text string }) (out struct{ Text, Host string }, err error) {
		switch in.Text {
		case "fault":
			err = fmt.Errorf("wrapped: %w", &upnp.Fault{Code: 701, Description: "No <bulb>"})
		case "error":
			err = errors.New("secret")
		}
		out.Text, out.Host = in.Text, upnp.Caller(ctx).Host
		return out, err
	})
	l.Host = mustHost(t, hostOf(s))
	return l
}

func askHost(h http.Handler, method, path, soapAction, body string) *httptest.ResponseRecorder {
	r := httptest.NewRequestWithContext(context.Background(), method, "http://127.0.0.1"+path, strings.NewReader(body))
	r.Header.Set("Soapaction", soapAction)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func hostEnvelope(body string) string {
	return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" s:encodingStyle="http://schemas.xmlsoap.org/soap/encoding/"><s:Body>` +
		body + `</s:Body></s:Envelope>`
}

func callHost(h http.Handler, serviceType, action, args string) *httptest.ResponseRecorder {
	return askHost(h, "POST", "/upnp/1/control", `"`+serviceType+"#"+action+`"`,
		hostEnvelope(fmt.Sprintf(`<m:%s xmlns:m=%q>%s</m:%[1]s>`, action, serviceType, args)))
}

func TestHostAnswersAction(t *testing.T) {
	l := newHostedLamp(t)
	for _, serviceType := range []string{hostedType, "urn:example-com:service:Lamp:1"} {
		w := callHost(l, serviceType, "Echo", `<Text> "a" &lt;&amp;amp; </Text>`)
		want := hostEnvelope(`<u:EchoResponse xmlns:u="` + serviceType + `"><Text> "a" &lt;&amp;amp; </Text><Host>127.0.0.1</Host></u:EchoResponse>`)
		if w.Code != 200 || !strings.HasSuffix(w.Body.String(), want) {
			t.Errorf("%d %s", w.Code, w.Body)
		}
		if !strings.Contains(fmt.Sprint(w.Header()), `Content-Type:[text/xml; charset="utf-8"] EXT:[]`) {
			t.Error(w.Header())
		}
	}
	w := askHost(l, "POST", "/upnp/1/control", hostedType+"#Set",
		"<Envelope><Body><Set><Mode>cold</Mode><X/><NewLevel> 15 </NewLevel></Set></Body></Envelope>")
	if w.Code != 200 || l.level.Get() != 15 || l.mode.Get() != "cold" {
		t.Errorf("a careless call: %d %s", w.Code, w.Body)
	}
}

func TestHostFaults(t *testing.T) {
	l := newHostedLamp(t)
	level := func(n string) string { return "<Mode>cold</Mode><NewLevel>" + n + "</NewLevel>" }
	for _, tt := range [][4]string{
		{hostedType, "Fly", "", "401<"},
		{"urn:example-com:service:Lamp:3", "Set", level("5"), "401<"},
		{"urn:example-com:service:Fan:2", "Set", level("5"), "401<"},
		{hostedType, "Set", "<Mode>cold</Mode>", "402<"},
		{hostedType, "Set", level("5") + level("5"), "402<"},
		{hostedType, "Set", level("five"), "402<"},
		{hostedType, "Set", level("105"), "601<"},
		{hostedType, "Set", level("300"), "601<"},
		{hostedType, "Set", level("7"), "601<"},
		{hostedType, "Set", "<NewLevel>5</NewLevel><Mode>hot</Mode>", "601<"},
		{hostedType, "Echo", "<Text>error</Text>", "501</errorCode><errorDescription>Action Failed<"},
		{hostedType, "Echo", "<Text>fault</Text>", "701</errorCode><errorDescription>No &lt;bulb&gt;<"},
	} {
		want := `<s:Fault><faultcode>s:Client</faultcode><faultstring>UPnPError</faultstring><detail>` +
			`<UPnPError xmlns="urn:schemas-upnp-org:control-1-0"><errorCode>` + tt[3]
		if w := callHost(l, tt[0], tt[1], tt[2]); w.Code != 500 || !strings.Contains(w.Body.String(), want) {
			t.Errorf("%q: %d %s", tt, w.Code, w.Body)
		}
	}
	if l.mode.Get() != "warm" {
		t.Error("a refused call had an effect")
	}
}

func TestHostRefusesRequests(t *testing.T) {
	l := newHostedLamp(t)
	echo := hostEnvelope(`<u:Echo xmlns:u="` + hostedType + `"><Text/></u:Echo>`)
	for _, tt := range []struct {
		method, path, action, body string
		want                       int
	}{
		{"GET", "/upnp/1/control", "", "", 405},
		{"POST", "/upnp/1/scpd.xml", "", "", 405},
		{"GET", "/upnp/2/scpd.xml", "", "", 404},
		{"GET", ".example/upnp/1/scpd.xml", "", "", 403}, // a name for a host
		{"POST", "/upnp/1/control", "", echo, 500},
		{"POST", "/upnp/1/control", hostedType + "#Set", echo, 500},
		{"POST", "/upnp/1/control", "", "<a", 400},
		{"POST", "/upnp/1/control", "", hostEnvelope(""), 400},
		{"POST", "/upnp/1/control", "", hostEnvelope("<Echo><Text><b/></Text></Echo>"), 400},
		{"POST", "/upnp/1/control", "", strings.Repeat(" ", 1<<20) + echo, 413},
	} {
		if w := askHost(l, tt.method, tt.path, tt.action, tt.body); w.Code != tt.want {
			t.Errorf("%s %s %.200q: %d, want %d", tt.method, tt.path, tt.body, w.Code, tt.want)
		}
	}
}

func TestHostEmbedsDevices(t *testing.T) {
	fan := upnp.NewService("urn:a:service:Fan:1", "urn:a:serviceId:Fan")
	upnp.NewVariable(fan, "On", false, upnp.VariableConfig{})
	cfg := hostOf()
	cfg.Prefix = "/x"
	cfg.Embedded = []upnp.LocalDevice{{
		Device:   upnp.Device{Type: "urn:a:device:Fan:1", FriendlyName: "Fan", UDN: "uuid:2"},
		Services: []*upnp.LocalService{fan},
	}}
	h := mustHost(t, cfg)
	var usns []string
	for _, ad := range h.Advertisements() {
		usns = append(usns, ad.USN)
	}
	want := []string{
		"uuid:1::upnp:rootdevice", "uuid:1", "uuid:1::urn:example-com:device:Lamp:1",
		"uuid:2", "uuid:2::urn:a:device:Fan:1", "uuid:2::urn:a:service:Fan:1",
	}
	if diff := cmp.Diff(want, usns); diff != "" {
		t.Error(diff)
	}
	d, err := upnp.ParseDescription(askHost(h, "GET", h.Advertisements()[0].Path, "", "").Body.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	s := d.Device.Devices[0].Services[0]
	if body := askHost(h, "GET", s.SCPDURL, "", "").Body.String(); s.EventURL != "" || !strings.Contains(body,
		`<stateVariable sendEvents="no"><name>On</name><dataType>boolean</dataType></stateVariable>`) {
		t.Errorf("%+v: %s", s, body)
	}
}

func TestHostHoldsServicesUntilClosed(t *testing.T) {
	l := newHostedLamp(t)
	if _, err := upnp.NewHost(hostOf(l.service)); err == nil {
		t.Error("a service has two hosts")
	}
	if err := errors.Join(l.Close(), l.Close()); err != nil {
		t.Error(err)
	}
	if w := askHost(l, "GET", l.DescriptionPath(), "", ""); w.Code != 503 {
		t.Errorf("after Close: %d", w.Code)
	}
	for i, spoil := range []func(*upnp.HostConfig){
		func(c *upnp.HostConfig) { c.Prefix = "a/" },
		func(c *upnp.HostConfig) { c.Prefix = "/a b/" },
		func(c *upnp.HostConfig) { c.MaxRequestBytes = -1 },
		func(c *upnp.HostConfig) { c.Device.Type = "" },
		func(c *upnp.HostConfig) { c.Embedded = []upnp.LocalDevice{{Services: []*upnp.LocalService{nil}}} },
	} {
		cfg := hostOf(l.service)
		spoil(&cfg)
		if _, err := upnp.NewHost(cfg); err == nil {
			t.Fatalf("bad config %d was accepted", i)
		}
	}
	mustHost(t, hostOf(l.service)) // no failed attempt has kept the service
}

func FuzzHostAction(f *testing.F) {
	f.Add(hostEnvelope("<Set><NewLevel>5</NewLevel><Mode>cold</Mode></Set>"))
	l := newHostedLamp(f)
	f.Fuzz(func(t *testing.T, body string) {
		w := askHost(l, "POST", "/upnp/1/control", hostedType+"#Set", body)
		if strings.Contains(w.Body.String(), "<errorCode>501") {
			t.Fatal("a bad argument reached the handler")
		}
	})
}

func TestLargestRequestIsRead(t *testing.T) {
	l, echo := newHostedLamp(t), hostEnvelope(`<u:Echo xmlns:u="`+hostedType+`"><Text/></u:Echo>`)
	echo += strings.Repeat(" ", 1<<20-len(echo))
	checkEqual(t, 200, askHost(l, "POST", "/upnp/1/control", hostedType+"#Echo", echo).Code)
	checkEqual(t, 413, askHost(l, "POST", "/upnp/1/control", hostedType+"#Echo", echo+" ").Code)
}
