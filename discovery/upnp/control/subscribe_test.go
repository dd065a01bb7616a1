package control_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func subscribeTo(t *testing.T, eventURL string, device http.HandlerFunc) (*control.Stream[control.Event], error) {
	t.Helper()
	server := httptest.NewServer(device)
	t.Cleanup(server.Close)
	service := upnp.Service{Type: "urn:example-com:service:Lamp:1", EventURL: eventURL}
	c, err := control.NewClient(&upnp.Description{Location: server.URL, Device: upnp.Device{Services: []upnp.Service{service}}}, service.Type, control.Config{})
	if err != nil {
		t.Fatal(err)
	}
	events, err := c.Subscribe(testenv.Context(t))
	if err == nil {
		t.Cleanup(func() { events.Close() })
	}
	return events, err
}

func awaitEvent(t *testing.T, events *control.Stream[control.Event]) control.Event {
	t.Helper()
	e, err := events.Next(testenv.Context(t))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestEventsThatBeatTheResponse(t *testing.T) {
	cancelled := make(chan string, 1)
	events, err := subscribeTo(t, "/e", func(w http.ResponseWriter, r *http.Request) {
		if r.Method == "UNSUBSCRIBE" {
			cancelled <- r.Header.Get("SID")
			return
		}
		w.Header().Set("SID", "uuid:1")
		if r.Header.Get("SID") != "" {
			return
		}
		for _, seq := range []string{"0", "1"} {
			req, _ := http.NewRequest("NOTIFY", strings.Trim(r.Header.Get("CALLBACK"), "<>"),
				strings.NewReader("<e:propertyset><e:property><A>"+seq+"</A></e:property></e:propertyset>"))
			req.Header = http.Header{"NT": {"upnp:event"}, "NTS": {"upnp:propchange"}, "SID": {"uuid:1"}, "SEQ": {seq}}
			if resp, err := fetch.Do(nil, req, 1024); err != nil || !resp.OK() {
				t.Errorf("early event: %v, %v", resp, err)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, control.Event{Values: map[string]string{"A": "0"}, Initial: true}, awaitEvent(t, events))
	checkEqual(t, control.Event{Values: map[string]string{"A": "1"}, Seq: 1}, awaitEvent(t, events))
	events.Close()
	checkEqual(t, "uuid:1", <-cancelled)
}

func TestSubscribeThroughBurstAndRestart(t *testing.T) {
	before, after := gena.NewPublisher(gena.Config{}), gena.NewPublisher(gena.Config{})
	defer before.Close()
	defer after.Close()
	var device atomic.Pointer[gena.Publisher]
	device.Store(before)
	events, err := subscribeTo(t, "/e", func(w http.ResponseWriter, r *http.Request) { device.Load().ServeHTTP(w, r) })
	if err != nil {
		t.Fatal(err)
	}
	for i := range 1000 {
		before.Publish(gena.Property{Name: "A", Value: strconv.Itoa(i)})
	}
	checkEqual(t, true, awaitEvent(t, events).Initial)
	for i := range 1000 {
		checkEqual(t, control.Event{Values: map[string]string{"A": strconv.Itoa(i)}, Seq: uint32(i + 1)}, awaitEvent(t, events))
	}
	after.Publish(gena.Property{Name: "A", Value: " a\r\nb "})
	device.Store(after)
	before.Close()
	checkEqual(t, control.Event{Values: map[string]string{"A": " a\r\nb "}, Initial: true, Gap: true, Resubscribed: true}, awaitEvent(t, events))
}

func TestSubscribeFailures(t *testing.T) {
	for eventURL, want := range map[string]string{"": "no eventSubURL", "/missing": "status 404", "/mute": "no SID"} {
		_, err := subscribeTo(t, eventURL, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/missing" {
				http.NotFound(w, r)
			}
		})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", eventURL, err, want)
		}
	}
}

func TestParseEventCorpus(t *testing.T) {
	want := map[string][2]string{
		"empty-value.xml":                       {"SystemUpdateID", "0"},
		"microsoft-typed-lastchange.xml":        {"LastChange", "<Volume channel='Master' val='3'/>"},
		"sonos-avtransport-lastchange.xml":      {"LastChange", `<TransportState val="PLAYING"/>`},
		"sonos-contentdirectory-multi.xml":      {"ContainerUpdateIDs", "FV:2,1"},
		"sonos-renderingcontrol-lastchange.xml": {"LastChange", `<Volume channel="LF" val="100"/>`},
		"wemo-binarystate.xml":                  {"BinaryState", "0"},
	}
	for _, path := range testenv.CorpusFiles(t, "upnp/gena/*") {
		data, readErr := os.ReadFile(path)
		e, err := control.ParseEvent(data)
		w := want[filepath.Base(path)]
		if err := errors.Join(readErr, err); err != nil || len(e.Values) == 0 || !strings.Contains(e.Values[w[0]], w[1]) {
			t.Errorf("%s: %v, %v", path, e.Values, err)
		}
	}
}

func FuzzParseEvent(f *testing.F) {
	f.Add([]byte("<propertyset><property><A>&lt;1</A><B><c/></B></property></propertyset>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := control.ParseEvent(data); (err == nil) != (e.Values != nil) {
			t.Errorf("values %v with error %v", e.Values, err)
		}
	})
}
