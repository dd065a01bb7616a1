package upnp_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestHostSendsEvents(t *testing.T) {
	ctx := testenv.Context(t)
	s := upnp.NewService(hostedType, "urn:a:serviceId:a")
	on := upnp.NewVariable(s, "On", false, upnp.VariableConfig{Evented: true})
	bell := upnp.NewVariable(s, "Bell", "", upnp.VariableConfig{Evented: true, Repeats: true})
	quiet := upnp.NewVariable(s, "Quiet", 0, upnp.VariableConfig{})
	if err := bell.Set("early"); err != nil {
		t.Fatal(err)
	}
	values := regexp.MustCompile(`<(On|Bell|Quiet)>[^<]*`)
	events := make(chan string, 8)
	subscriber := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		events <- r.Header.Get("Seq") + strings.Join(values.FindAllString(string(body), -1), "")
	}))
	defer subscriber.Close()
	device := httptest.NewServer(mustHost(t, hostOf(s)))
	defer device.Close()

	req, err := http.NewRequestWithContext(ctx, "SUBSCRIBE", device.URL+"/upnp/1/events", nil)
	if err != nil {
		t.Fatal(err)
	}
	req.Header = http.Header{"Nt": {"upnp:event"}, "Callback": {"<" + subscriber.URL + "/>"}}
	resp, err := device.Client().Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	expect := func(want string, errs ...error) {
		t.Helper()
		select {
		case got := <-events:
			if err := errors.Join(errs...); got != want || err != nil {
				t.Fatalf("event %q, want %q: %v", got, want, err)
			}
		case <-ctx.Done():
			t.Fatalf("no event %q after %s", want, resp.Status)
		}
	}
	expect("0<On>0<Bell>early")
	expect("1<On>1<Bell>ding", quiet.Set(1), on.Set(false), s.Set(on.To(true), bell.To("ding"), quiet.To(2)))
	expect("2<Bell>ding", s.Set(on.To(true), bell.To("ding")))
}
