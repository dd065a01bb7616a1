package screen_test

import (
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const benchTPT = `<TPT id="tv.example/q" tptVersion="1" baseURL="http://tv.example/">
  <TDO appID="1" cookieSpace="4"><URL>one.html</URL><Capabilities><Code>21</Code></Capabilities>
    <Event eventID="1" action="exec"/><Event eventID="2" action="kill"/><Event eventID="3" action="susp"/>
    <Event eventID="4" action="exec" destination="2" diffusion="3"><Data dataID="1">aGk=</Data></Event>
  </TDO>
</TPT>`

// A bench drives a receiver as a control point that knows only the standards.
type bench struct {
	*screen.Receiver
	t      *testing.T
	engine *a105.Engine
	desc   *upnp.Description
	url    string // once it listens
}

func newBench(t *testing.T, cfg screen.Config) *bench {
	t.Helper()
	b := &bench{t: t, engine: a105.New(a105.Config{Offline: true}), url: "http://127.0.0.1"}
	t.Cleanup(func() { b.ok(b.engine.Close()) })
	table, err := tpt.Parse([]byte(benchTPT))
	b.ok(err)
	b.ok(b.engine.LoadTPT(table))
	b.Receiver, err = screen.NewReceiver(b.engine, cfg)
	b.ok(err)
	t.Cleanup(func() { b.ok(b.Close()) })
	b.desc, err = upnp.ParseDescription(b.get(screen.DescriptionPath))
	b.ok(err)
	return b
}

func (b *bench) ok(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) listen() *bench {
	server := httptest.NewServer(b)
	b.t.Cleanup(server.Close)
	b.url = server.URL
	return b
}

func (b *bench) trigger(terms string) {
	b.t.Helper()
	t, err := trigger.Parse("tv.example/q?" + terms)
	b.ok(err)
	b.ok(b.engine.Trigger(t))
}

// settle returns when the receiver has heard all that the engine has said.
func (b *bench) settle() { b.ok(b.SetStatus(false)) }

func (b *bench) service(serviceType string) upnp.Service {
	for _, s := range b.desc.Device.Services {
		if s.Type == serviceType {
			return s
		}
	}
	b.t.Fatalf("no service %s", serviceType)
	return upnp.Service{}
}

func (b *bench) get(path string) []byte {
	w := httptest.NewRecorder()
	b.ServeHTTP(w, httptest.NewRequest(http.MethodGet, b.url+path, nil))
	return w.Body.Bytes()
}

type benchValues struct {
	All []struct {
		XMLName xml.Name
		Text    string `xml:",chardata"`
	} `xml:",any"`
}

func (b *bench) request(serviceType, action, args string) *http.Request {
	req, err := http.NewRequestWithContext(b.t.Context(), http.MethodPost, b.url+b.service(serviceType).ControlURL, strings.NewReader(fmt.Sprintf(
		`<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><u:%s xmlns:u="%s">%s</u:%[1]s></s:Body></s:Envelope>`,
		action, serviceType, args)))
	b.ok(err)
	req.Header.Set("Content-Type", `text/xml; charset="utf-8"`)
	req.Header.Set("Soapaction", `"`+serviceType+"#"+action+`"`)
	return req
}

// call returns an action's outputs, as "name=value" with "|" between them.
func (b *bench) call(serviceType, action, args string) string {
	b.t.Helper()
	w := httptest.NewRecorder()
	b.ServeHTTP(w, b.request(serviceType, action, args))
	var envelope struct {
		Body struct {
			Response benchValues `xml:",any"`
		}
	}
	if err := xml.Unmarshal(w.Body.Bytes(), &envelope); err != nil || w.Code != http.StatusOK {
		b.t.Fatalf("%s: %d %s, %v", action, w.Code, w.Body, err)
	}
	var out []string
	for _, v := range envelope.Body.Response.All {
		out = append(out, v.XMLName.Local+"="+v.Text)
	}
	return strings.Join(out, "|")
}

// subscribe returns a function that waits for the next event.
func (b *bench) subscribe(serviceType string) func() map[string]string {
	b.t.Helper()
	events := make(chan map[string]string, 64)
	callback := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var set struct {
			Properties []benchValues `xml:"property"`
		}
		body, _ := io.ReadAll(r.Body)
		_ = xml.Unmarshal(body, &set) // an unreadable event is an empty one
		event := map[string]string{}
		for _, p := range set.Properties {
			for _, v := range p.All {
				event[v.XMLName.Local] = v.Text
			}
		}
		events <- event
	}))
	b.t.Cleanup(callback.Close)
	ctx := testenv.Context(b.t)
	req, err := http.NewRequestWithContext(ctx, "SUBSCRIBE", b.url+b.service(serviceType).EventURL, nil)
	b.ok(err)
	req.Header = http.Header{"Nt": {"upnp:event"}, "Callback": {"<" + callback.URL + ">"}, "Connection": {"close"}}
	resp, err := callback.Client().Do(req)
	b.ok(err)
	b.ok(resp.Body.Close())
	if resp.StatusCode != http.StatusOK {
		b.t.Fatalf("SUBSCRIBE: %s", resp.Status)
	}
	return func() map[string]string {
		b.t.Helper()
		select {
		case e := <-events:
			return e
		case <-ctx.Done():
			b.t.Fatal("no event")
			return nil
		}
	}
}

func (b *bench) await(condition func() bool) {
	b.t.Helper()
	for ctx := testenv.Context(b.t); !condition(); time.Sleep(time.Millisecond) {
		b.ok(context.Cause(ctx))
	}
}
