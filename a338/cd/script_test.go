package cd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/coder/websocket"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	subscribe    = "org.atsc.subscribe"
	queryAlerts  = "org.atsc.query.alerting"
	queryService = "org.atsc.query.service"
)

// A scriptedTV answers each method with the frames it was given, in which $ID
// and $PARAMS stand for the request's. By default it echoes the params.
type scriptedTV struct {
	t        *testing.T
	server   *httptest.Server
	pipes    *http.Client // in place of server, in a synctest bubble
	requests chan string

	refusesLaunch atomic.Bool
	answer        func(params json.RawMessage) string // if set, gives the frame for every request

	mu      sync.Mutex
	script  map[string][]string
	once    map[string][]string // used before script, one time each
	conn    *websocket.Conn
	origins []string
	offers  []string // each request's path and offer of receipts
	name    string
	udn     string
	data    string           // additionalData, with $HOST; empty for no ATSC application
	deaf    bool             // refuse connections
	held    []string         // frames for each new connection
	files   http.HandlerFunc // serves all other paths
}

func newScriptedTV(t *testing.T) *scriptedTV {
	tv := &scriptedTV{
		t: t, requests: make(chan string, 1000), script: make(map[string][]string),
		name: "Den", udn: "uuid:scripted", data: "<X_ATSC_WSURL>ws://$HOST/ws</X_ATSC_WSURL>",
	}
	tv.server = httptest.NewServer(tv)
	t.Cleanup(tv.server.Close)
	return tv
}

// inBubble runs test with a scripted TV, in fake time.
func inBubble(t *testing.T, test func(*testing.T, *scriptedTV)) {
	synctest.Test(t, func(t *testing.T) {
		tv := &scriptedTV{t: t, requests: make(chan string, 1000), script: make(map[string][]string)}
		tv.pipes = testenv.ServePipes(t, tv)
		test(t, tv)
	})
}

func (tv *scriptedTV) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	tv.mu.Lock()
	tv.origins = append(tv.origins, r.Header.Get("Origin"))
	tv.offers = append(tv.offers, r.URL.Path+" "+r.Header.Get("Secondscreen-Receipts"))
	name, udn, data, deaf := tv.name, tv.udn, tv.data, tv.deaf
	files := tv.files
	tv.mu.Unlock()
	switch {
	case r.URL.Path == "/device.xml":
		w.Header().Set("Application-URL", "http://"+r.Host+"/applications")
		fmt.Fprintf(w, `<root xmlns="urn:schemas-upnp-org:device-1-0"><device><deviceType>urn:dial-multiscreen-org:device:dial:1</deviceType>
<friendlyName>%s</friendlyName><UDN>%s</UDN></device></root>`, name, udn)
	case r.URL.Path == "/applications/ATSC" && data != "":
		_, _ = io.WriteString(w, `<?xml version="1.0" encoding="UTF8"?><service xmlns="urn:dialmultiscreenorg:schemas:dial" dialVer="1.7">
<name>ATSC</name><state>running</state><additionalData>`+strings.ReplaceAll(data, "$HOST", r.Host)+`</additionalData></service>`)
	case strings.HasPrefix(r.URL.Path, "/ws") && !deaf:
		tv.converse(w, r)
	case files != nil:
		files(w, r)
	default:
		http.NotFound(w, r)
	}
}

func (tv *scriptedTV) converse(w http.ResponseWriter, r *http.Request) {
	tv.mu.Lock() // so that conn is set by the time a dial returns
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	tv.conn = conn
	held := tv.held
	tv.mu.Unlock()
	if err != nil {
		return
	}
	defer func() { _ = conn.CloseNow() }()
	ctx := tv.t.Context()
	for _, frame := range held {
		_ = conn.Write(ctx, websocket.MessageText, []byte(frame)) // the next Read fails too
	}
	for {
		_, frame, err := conn.Read(ctx)
		if err != nil {
			return
		}
		var request struct {
			ID, Params json.RawMessage
			Method     string
		}
		if err := json.Unmarshal(frame, &request); err != nil {
			tv.t.Errorf("the client sent %s: %v", frame, err)
		}
		tv.mu.Lock()
		frames, ok := tv.script[request.Method]
		if first, has := tv.once[request.Method]; has {
			frames, ok = first, true
			delete(tv.once, request.Method)
		}
		tv.mu.Unlock()
		if !ok && request.ID != nil {
			frames = []string{result("$PARAMS")}
		}
		if tv.answer != nil {
			frames = []string{tv.answer(request.Params)}
		}
		if tv.refusesLaunch.Load() && strings.Contains(string(request.Params), "launchParams") {
			frames = []string{refusal(-200)}
		}
		tv.requests <- strings.TrimSpace(request.Method + " " + string(request.Params))
		fill := strings.NewReplacer("$ID", string(request.ID), "$PARAMS", orEmpty(request.Params))
		for _, frame := range frames {
			if frame == hangUp || conn.Write(ctx, websocket.MessageText, []byte(fill.Replace(frame))) != nil {
				return
			}
		}
	}
}

func orEmpty(params json.RawMessage) string {
	if params == nil {
		return "{}"
	}
	return string(params)
}

func (tv *scriptedTV) change(f func()) {
	tv.mu.Lock()
	defer tv.mu.Unlock()
	f()
}

func (tv *scriptedTV) on(method string, frames ...string) {
	tv.change(func() { tv.script[method] = frames })
}

func (tv *scriptedTV) serve(files http.HandlerFunc) { tv.change(func() { tv.files = files }) }

func (tv *scriptedTV) current() (conn *websocket.Conn) {
	tv.change(func() { conn = tv.conn })
	return conn
}

func (tv *scriptedTV) send(frames ...string) {
	tv.t.Helper()
	for _, frame := range frames {
		check(tv.t, tv.current().Write(tv.t.Context(), websocket.MessageText, []byte(frame)))
	}
}

// publish announces a whole table, and makes it the answer to the query.
func (tv *scriptedTV) publish(docs ...string) {
	tv.t.Helper()
	tv.change(func() {
		tv.script[queryAlerts] = []string{result("{" + alertList(docs...) + "}")}
		check(tv.t, tv.conn.Write(tv.t.Context(), websocket.MessageText, []byte(alerting(docs...))))
	})
}

func (tv *scriptedTV) drop() { _ = tv.current().CloseNow() }

// expect checks the next requests, each given as its method and params.
func (tv *scriptedTV) expect(requests ...string) {
	tv.t.Helper()
	for _, want := range requests {
		select {
		case got := <-tv.requests:
			if got != want {
				tv.t.Fatalf("the TV got %s, want %s", got, want)
			}
		case <-testenv.Context(tv.t).Done():
			tv.t.Fatalf("the TV did not get %s", want)
		}
	}
}

func (tv *scriptedTV) location() string { return tv.server.URL + "/device.xml" }

func (tv *scriptedTV) wsURL() string { return "ws" + strings.TrimPrefix(tv.server.URL, "http") + "/ws" }

func (tv *scriptedTV) dial(cfg *cd.Config) *cd.Client {
	if tv.pipes == nil {
		return dial(tv.t, cd.Device{WSURL: tv.wsURL()}, cfg)
	}
	if cfg == nil {
		cfg = new(cd.Config)
	}
	cfg.HTTPClient = tv.pipes
	return dial(tv.t, cd.Device{WSURL: "ws://tv.example/ws"}, cfg)
}

// hangUp, as a frame, ends the connection.
const hangUp = ""

func result(value string) string { return `{"jsonrpc":"2.0","id":$ID,"result":` + value + `}` }

func refusal(code int) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":$ID,"error":{"code":%d,"message":"no"}}`, code)
}

func notify(msgType, properties string) string {
	return `{"jsonrpc":"2.0","method":"org.atsc.notify","params":{"msgType":"` + msgType + `",` + properties + `}}`
}

func event(properties string) string {
	return `{"jsonrpc":"2.0","method":"org.atsc.eventStream.event","params":{` + properties + `}}`
}

// table returns an AEAT that needs no escaping in JSON.
func table(id string) string {
	return `<AEAT><AEA aeaId='` + id + `' aeaType='alert'><AEAText xml:lang='en'>Take cover</AEAText></AEA></AEAT>`
}

func alertList(docs ...string) string {
	var items []string
	for _, doc := range docs {
		items = append(items, `{"alertingType":"AEAT","alertingFragment":"`+doc+`"}`)
	}
	return `"alertList":[` + strings.Join(items, ",") + `]`
}

func alerting(docs ...string) string { return notify("alertingChange", alertList(docs...)) }

func loopback(t *testing.T) discovery.Network {
	return discovery.Network{Interfaces: []string{testenv.Loopback(t)}, Groups: []netip.AddrPort{testenv.Group(t)}}
}

func dial(t *testing.T, dev cd.Device, cfg *cd.Config) *cd.Client {
	t.Helper()
	c, err := cd.Dial(testenv.Context(t), dev, cfg)
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// get calls a query, or opens a stream.
func get[T any](t *testing.T, f func(context.Context) (T, error)) T {
	t.Helper()
	v, err := f(testenv.Context(t))
	check(t, err)
	return v
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

// expectAlerts checks the next tables, each given as its alerts' IDs.
func expectAlerts(t *testing.T, s *cd.Stream[cd.Alerts], tables ...string) {
	t.Helper()
	for _, want := range tables {
		got := get(t, s.Next)
		check(t, got.Err)
		var ids []string
		for _, a := range got.Alerts {
			ids = append(ids, a.ID)
		}
		equal(t, strings.Join(ids, " "), want)
	}
}

// expectStates checks the next states, and returns the last status.
func expectStates(t *testing.T, s *cd.Stream[cd.Status], states ...cd.State) (last cd.Status) {
	t.Helper()
	for _, want := range states {
		last = get(t, s.Next)
		equal(t, last.State.String(), want.String())
	}
	return last
}
