package upnp_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/huin/goupnp"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

func sampleHandler(t *testing.T, applicationPath string) http.Handler {
	t.Helper()
	h, err := upnp.DescriptionHandler(sample(), applicationPath)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func TestDescriptionHandlerOnTheWire(t *testing.T) {
	h := sampleHandler(t, "/applications")
	for _, base := range []string{"http://192.0.2.1:8008", "https://[2001:db8::1]"} {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, base+"/d.xml", nil))
		checkEqual(t, sampleXML, w.Body.String())
		checkEqual(t, http.Header{
			"Application-URL":  {base + "/applications"},
			"Content-Type":     {`text/xml; charset="utf-8"`},
			"Content-Language": {"en"},
			"Content-Length":   {fmt.Sprint(len(sampleXML))},
		}, w.Header())
	}
}

func TestDescriptionHandlerRefusals(t *testing.T) {
	w := httptest.NewRecorder()
	sampleHandler(t, "").ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/", nil))
	checkEqual(t, 405, w.Code)
	if _, err := upnp.DescriptionHandler(sample(), "apps"); err == nil {
		t.Error("relative application path accepted")
	}
	if _, err := upnp.DescriptionHandler(new(upnp.Description), ""); err == nil {
		t.Error("empty description accepted")
	}
}

func TestGoupnpReadsOurDescription(t *testing.T) {
	s := httptest.NewServer(sampleHandler(t, ""))
	defer s.Close()
	root, err := goupnp.DeviceByURLCtx(t.Context(), &url.URL{Scheme: "http", Host: s.Listener.Addr().String()})
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, sample().Device.FriendlyName, root.Device.FriendlyName)
	checkEqual(t, s.URL+"/c", root.Device.Services[0].ControlURL.URL.String())
}

func TestFetchDescription(t *testing.T) {
	const apps = "http://192.0.2.1/applications/ATSC"
	full := sampleXML + strings.Repeat(" ", 1<<20-len(sampleXML))
	for name, tt := range map[string]struct {
		status             int
		header, body       string
		udn, apps, failure string
	}{
		"usual":                  {200, apps, sampleXML, "uuid:1", apps, ""},
		"no header":              {200, "", sampleXML, "uuid:1", "", ""},
		"relative header":        {200, "/apps", sampleXML, "uuid:1", "/apps", ""},
		"header without scheme":  {200, "192.0.2.1:81/a", sampleXML, "uuid:1", "http://192.0.2.1:81/a", ""},
		"unreadable header":      {200, "http://[", sampleXML, "uuid:1", "", ""},
		"empty body with header": {200, apps, "", "", apps, ""},
		"empty body alone":       {200, "", "", "", "", "upnp: description at"},
		"not XML":                {200, apps, "status=ok", "", apps, "upnp: description at"},
		"redirect":               {302, apps, "", "", "", "status 302"},
		"at the limit":           {200, "", full, "uuid:1", "", ""},
		"past the limit":         {200, "", full + " ", "", "", "too large"},
	} {
		t.Run(name, func(t *testing.T) {
			s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				checkEqual(t, "/d.xml https://example.com", r.URL.Path+" "+r.Header.Get("Origin"))
				w.Header().Set("Application-URL", tt.header)
				w.Header().Set("Location", "/moved")
				w.WriteHeader(tt.status)
				_, _ = io.WriteString(w, tt.body)
			}))
			defer s.Close()
			d, applicationURL, err := upnp.FetchDescription(t.Context(), s.URL+"/d.xml", &upnp.FetchConfig{Origin: "https://example.com"})
			if strings.HasPrefix(tt.apps, "/") {
				tt.apps = s.URL + tt.apps
			}
			checkEqual(t, tt.apps, applicationURL)
			if (err != nil) != (tt.failure != "") || !strings.Contains(fmt.Sprint(err), tt.failure) {
				t.Fatalf("got error %v, want %q", err, tt.failure)
			}
			if err == nil {
				checkEqual(t, tt.udn+" "+s.URL+"/d.xml", d.Device.UDN+" "+d.Location)
			}
		})
	}
}

func TestFetchDescriptionEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	}))
	defer s.Close()
	if _, _, err := upnp.FetchDescription(ctx, s.URL, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
