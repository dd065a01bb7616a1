package cii

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func listen(t *testing.T, h http.Handler) string {
	web := httptest.NewServer(h)
	t.Cleanup(web.Close)
	return "ws" + strings.TrimPrefix(web.URL, "http")
}

func startServer(t *testing.T, cfg Config) (*Server, string) {
	s := NewServer(cfg)
	t.Cleanup(func() { must(t, s.Close()) })
	return s, listen(t, s)
}

func dialRaw(t *testing.T, url string) *ws.Conn {
	t.Helper()
	conn, err := ws.Dial(testenv.Context(t), url, nil)
	must(t, err)
	t.Cleanup(func() { conn.Close(ws.Normal, "") })
	return conn
}

func readText(t *testing.T, conn *ws.Conn) string {
	t.Helper()
	typ, data, err := conn.Read()
	must(t, err)
	equal(t, typ, ws.Text)
	return string(data)
}

func TestServerSendsStateThenChanges(t *testing.T) {
	s, url := startServer(t, Config{})
	state := wholeState()
	must(t, s.Set(state))
	state.Timelines[0].UnitsPerTick, state.Unknown["volume"][0] = 5, '9' // the server has a copy
	conn := dialRaw(t, url)
	equal(t, readText(t, conn), wholeJSON)
	must(t, conn.Write(ws.Text, []byte("ignored")))

	state = State{ContentID: wholeState().ContentID}
	must(t, s.Set(state))
	equal(t, readText(t, conn), `{"contentId":"`+state.ContentID+`","contentIdStatus":"final","mrsUrl":null,"presentationStatus":null,`+
		`"private":null,"teUrl":null,"timelines":null,"tsUrl":null,"volume":null,"wcUrl":null}`)
	must(t, s.Set(state)) // no change, no message
	state.PresentationStatus = Fault
	must(t, s.Set(state))
	equal(t, readText(t, conn), `{"presentationStatus":"fault"}`)
}

func TestSetRefusesInvalidState(t *testing.T) {
	s, url := startServer(t, Config{})
	for want, state := range map[string]State{
		"wcUrl":     {WCURL: "udp://"},
		"tsUrl":     {TSURL: "ws:ts"},
		"tick rate": {Timelines: []Timeline{{Selector: "a:b"}}},
		"private":   {Private: []json.RawMessage{[]byte("{")}},
		"Unknown":   {Unknown: map[string]json.RawMessage{"tsUrl": []byte("1")}},
	} {
		wantError(t, s.Set(state), want)
	}
	equal(t, readText(t, dialRaw(t, url)), `{"protocolVersion":"1.1"}`)
}

func TestEndpointsAreCompleted(t *testing.T) {
	s, addr := startServer(t, Config{})
	must(t, s.Set(State{WCURL: "udp://[::]:6677", TSURL: "/ts?a", TEURL: "wss://:8443/te"}))
	for _, host := range []string{"127.0.0.1", "localhost"} {
		base := strings.Replace(addr, "127.0.0.1", host, 1)
		equal(t, readText(t, dialRaw(t, base)),
			`{"protocolVersion":"1.1","teUrl":"wss://`+host+`:8443/te","tsUrl":"`+base+`/ts?a","wcUrl":"udp://127.0.0.1:6677"}`)
	}
}

func TestLinkLocalEndpoints(t *testing.T) {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "https://[fe80::1%25a]:81/", nil)
	sent := routeOf(r).complete(State{WCURL: "udp://:6677", TSURL: "/ts"})
	equal(t, sent, State{WCURL: "udp://[fe80::1]:6677", TSURL: "wss://[fe80::1]:81/ts"})
	equal(t, withZone(sent, &url.URL{Scheme: "wss", Host: "[fe80::1%b]:81"}),
		State{WCURL: "udp://[fe80::1%25b]:6677", TSURL: "wss://[fe80::1%25b]:81/ts"})
}

func TestServerRefusals(t *testing.T) {
	ctx := testenv.Context(t)
	s, url := startServer(t, Config{MaxConns: 1, Access: access.Policy{Origins: []string{"https://good.example"}}})
	_, err := Dial(ctx, url, &ClientConfig{Header: http.Header{"Origin": {"https://other.example"}}})
	wantError(t, err, "403")
	conn := dialRaw(t, url)
	_, err = Dial(ctx, url, nil)
	wantError(t, err, "503")

	conn.Close(ws.Normal, "")
	c, err := Dial(ctx, url, nil)
	for ; err != nil && ctx.Err() == nil; c, err = Dial(ctx, url, nil) {
		time.Sleep(time.Millisecond) // until the server has seen the first one leave
	}
	must(t, err)
	defer c.Close()

	states := c.States(ctx)
	must(t, s.Close())
	wantError(t, end(states), "1001")
	_, err = Dial(ctx, url, nil)
	wantError(t, err, "403")
	equal(t, errors.Is(s.Set(State{}), net.ErrClosed), true)
}

func TestServerLimitsWhatItIgnores(t *testing.T) {
	_, url := startServer(t, Config{})
	conn := dialRaw(t, url)
	readText(t, conn)
	must(t, conn.Write(ws.Binary, make([]byte, maxIgnored+1)))
	_, _, err := conn.Read()
	if closed, ok := errors.AsType[*ws.CloseError](err); !ok || closed.Code != ws.TooBig {
		t.Errorf("error = %v, want status 1009", err)
	}
}

func TestSlowCompanionSkipsToLatest(t *testing.T) {
	s, url := startServer(t, Config{})
	conn := dialRaw(t, url)
	for i := range 200 {
		must(t, s.Set(State{ContentID: fmt.Sprintf("a:%01000d", i), PresentationStatus: Fault}))
	}
	must(t, s.Set(State{ContentID: "a:last"}))
	var state State
	for state.ContentID != "a:last" {
		m, err := Parse([]byte(readText(t, conn)))
		must(t, err)
		state, err = state.Apply(m)
		must(t, err)
	}
	equal(t, state, State{ProtocolVersion: "1.1", ContentID: "a:last", ContentIDStatus: Final})
}
