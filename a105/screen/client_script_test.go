package screen_test

import (
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// A scriptedTV is another maker's receiver with one service. It shares no code
// with ours: a test writes each answer and event.
type scriptedTV struct {
	t       *testing.T
	url     string
	answers chan string // the output arguments of the coming calls; "" is a fault

	mu       sync.Mutex
	callback string
	seq      int
	calls    []string // the SOAPACTION of each
}

func newScriptedTV(t *testing.T, service, actions string) *scriptedTV {
	tv := &scriptedTV{t: t, answers: make(chan string, 16)}
	serviceType := "urn:atsc.org:service:" + service + ":1"
	mux := http.NewServeMux()
	mux.HandleFunc("GET /desc", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<root xmlns="urn:schemas-upnp-org:device-1-0"><device>
			<deviceType>urn:atsc.org:device:atsc2.0rcvr</deviceType><friendlyName>Other</friendlyName><UDN>uuid:1</UDN>
			<serviceList><service><serviceType>%s</serviceType><serviceId>urn:atsc.org:serviceId:x</serviceId>
			<SCPDURL>/scpd</SCPDURL><controlURL>/control</controlURL><eventSubURL>/event</eventSubURL>
			</service></serviceList></device></root>`, serviceType)
	})
	mux.HandleFunc("GET /scpd", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<scpd xmlns="urn:schemas-upnp-org:service-1-0"><actionList>%s</actionList></scpd>`, actions)
	})
	mux.HandleFunc("UNSUBSCRIBE /event", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("SUBSCRIBE /event", func(w http.ResponseWriter, r *http.Request) {
		tv.mu.Lock()
		defer tv.mu.Unlock()
		if r.Header.Get("SID") == "" { // not a renewal
			tv.callback, tv.seq = strings.Trim(r.Header.Get("CALLBACK"), "<>"), 0
		}
		w.Header().Set("SID", "uuid:2")
		w.Header().Set("TIMEOUT", "Second-1800")
	})
	mux.HandleFunc("POST /control", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // so that the server notices a client that leaves
		call := strings.Trim(r.Header.Get("SOAPACTION"), `"`)
		tv.mu.Lock()
		tv.calls = append(tv.calls, call)
		tv.mu.Unlock()
		var body string
		select {
		case body = <-tv.answers:
		case <-r.Context().Done():
		}
		w.Header().Set("Content-Type", "text/xml")
		if _, action, _ := strings.Cut(call, "#"); body != "" {
			body = fmt.Sprintf(`<u:%sResponse xmlns:u="%s">%s</u:%[1]sResponse>`, action, serviceType, body)
		} else {
			w.WriteHeader(http.StatusInternalServerError)
			body = `<s:Fault><faultcode>s:Client</faultcode><faultstring>UPnPError</faultstring><detail>
				<UPnPError xmlns="urn:schemas-upnp-org:control-1-0"><errorCode>501</errorCode></UPnPError></detail></s:Fault>`
		}
		fmt.Fprintf(w, `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>%s</s:Body></s:Envelope>`, body)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	tv.url = server.URL
	return tv
}

func (tv *scriptedTV) dial(cfg *screen.ClientConfig) *screen.Client {
	tv.t.Helper()
	c, err := screen.Dial(testenv.Context(tv.t), discovery.Device{Location: tv.url + "/desc"}, cfg)
	if err != nil {
		tv.t.Fatal(err)
	}
	tv.t.Cleanup(func() { c.Close() })
	return c
}

// answer queues the answer to a call: one argument with this text.
func (tv *scriptedTV) answer(argument, text string) {
	tv.answers <- fmt.Sprintf("<%s>%s</%[1]s>", argument, html.EscapeString(text))
}

// notify sends the subscriber an event with these elements.
func (tv *scriptedTV) notify(variables ...string) {
	tv.t.Helper()
	if err := tv.post(variables...); err != nil {
		tv.t.Fatal(err)
	}
}

func (tv *scriptedTV) post(variables ...string) error {
	body := `<e:propertyset xmlns:e="urn:schemas-upnp-org:event-1-0"><e:property>` +
		strings.Join(variables, "</e:property><e:property>") + `</e:property></e:propertyset>`
	tv.mu.Lock()
	callback, seq := tv.callback, tv.seq
	tv.seq++
	tv.mu.Unlock()
	req, err := http.NewRequestWithContext(tv.t.Context(), "NOTIFY", callback, strings.NewReader(body))
	if err != nil {
		return err
	}
	req.Close = true
	req.Header = http.Header{
		"Content-Type": {"text/xml"}, "NT": {"upnp:event"}, "NTS": {"upnp:propchange"},
		"SID": {"uuid:2"}, "SEQ": {fmt.Sprint(seq)},
	}
	resp, err := new(http.Transport).RoundTrip(req)
	if err != nil {
		return err
	}
	return resp.Body.Close()
}

// opened returns a stream that is closed with the test.
func opened[T any](t *testing.T) func(*screen.Stream[T], error) *screen.Stream[T] {
	return func(s *screen.Stream[T], err error) *screen.Stream[T] {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { s.Close() })
		return s
	}
}

func nextOf[T any](t *testing.T, s *screen.Stream[T]) T {
	t.Helper()
	v, err := s.Next(testenv.Context(t))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// expectDeliveries reads a trigger's text, or an error that contains it, for each of want.
func expectDeliveries(t *testing.T, s *screen.Stream[screen.Delivery], want ...string) {
	t.Helper()
	for _, text := range want {
		d := nextOf(t, s)
		if m, ok := d.Message.(screen.Trigger); ok && m.Trigger.String() == text {
			continue
		}
		if d.Err == nil || d.Message != nil || !strings.Contains(d.Err.Error(), text) {
			t.Fatalf("got %+v, want %q", d, text)
		}
	}
}
