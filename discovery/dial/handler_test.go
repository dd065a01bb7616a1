package dial_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
)

func request(h http.Handler, method, path, origin string, body io.Reader) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "http://192.0.2.1:8008"+path, body)
	if origin != "" {
		r.Header.Set("Origin", origin)
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

// A player is an application that remembers its state and last payload.
type player struct {
	state   dial.State
	payload string
	err     error
}

func (p *player) app() dial.App {
	return dial.App{
		Info:   func(*http.Request) dial.Info { return dial.Info{State: p.state} },
		Launch: func(_ *http.Request, b []byte) error { p.state, p.payload = dial.Running, string(b); return p.err },
		Stop:   func(*http.Request) error { p.state = dial.Stopped; return p.err },
	}
}

func TestHandlerQueryOnTheWire(t *testing.T) {
	app := dial.App{Info: func(r *http.Request) dial.Info {
		return dial.Info{Data: dial.Data{{Name: "X_ATSC_WSURL", Value: "ws://" + r.Host + "/?a&b"}}}
	}}
	h := dial.NewHandler(dial.Config{Prefix: "/applications", Apps: map[string]dial.App{"ATSC": app}})
	w := request(h, "GET", "/applications/ATSC", "http://example.com/4", nil)
	checkEqual(t, `<?xml version="1.0" encoding="UTF-8"?>`+"\n"+
		`<service xmlns="urn:dial-multiscreen-org:schemas:dial" dialVer="1.7"><name>ATSC</name><options allowStop="false"/>`+
		`<state>running</state><additionalData><X_ATSC_WSURL>ws://192.0.2.1:8008/?a&amp;b</X_ATSC_WSURL></additionalData></service>`, w.Body.String())
	checkEqual(t, `text/xml; charset="utf-8"`, w.Header().Get("Content-Type"))
	checkEqual(t, "*", w.Header().Get("Access-Control-Allow-Origin"))
}

func TestHandlerLaunchesAndStops(t *testing.T) {
	p := &player{state: dial.Stopped}
	h := dial.NewHandler(dial.Config{Prefix: "/apps/", Apps: map[string]dial.App{"My App": p.app()}})
	const path = "/apps/My%20App"
	checkEqual(t, 404, request(h, "DELETE", path+"/run", "", nil).Code)

	w := request(h, "POST", path, "", strings.NewReader("v=é\n"))
	checkEqual(t, 201, w.Code)
	checkEqual(t, "http://192.0.2.1:8008"+path+"/run", w.Header().Get("Location"))
	checkEqual(t, "v=é\n", p.payload)
	if body := request(h, "GET", path, "", nil).Body.String(); !strings.Contains(body, `allowStop="true"/><state>running</state><link rel="run" href="run"/>`) {
		t.Errorf("running: %s", body)
	}

	checkEqual(t, 200, request(h, "DELETE", path+"/run", "", nil).Code)
	checkEqual(t, dial.Stopped, p.state)
}

func TestHandlerStatuses(t *testing.T) {
	h := dial.NewHandler(dial.Config{Apps: map[string]dial.App{"Fixed": {}, "P": new(player).app(), "Odd": (&player{state: "odd"}).app()}})
	for line, want := range map[string]string{
		"GET /Fixed/":       "200 ",
		"HEAD /Fixed":       "200 ",
		"GET /fixed":        "404 ",
		"DELETE /P/other":   "404 ",
		"GET /Odd":          "500 ",
		"POST /Fixed":       "405 GET, HEAD, OPTIONS",
		"DELETE /Fixed/run": "405 OPTIONS",
		"DELETE /P":         "405 GET, HEAD, POST, OPTIONS",
		"GET /P/run":        "405 DELETE, OPTIONS",
		"OPTIONS /P":        "204 GET, HEAD, POST, OPTIONS",
	} {
		method, path, _ := strings.Cut(line, " ")
		w := request(h, method, path, "", nil)
		if got := fmt.Sprint(w.Code, " ", w.Header().Get("Allow")); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestHandlerLimitsThePayload(t *testing.T) {
	for configured, limit := range map[int]int{0: 64 << 10, 10: 10} {
		p := new(player)
		h := dial.NewHandler(dial.Config{MaxPayload: configured, Apps: map[string]dial.App{"P": p.app()}})
		checkEqual(t, 201, request(h, "POST", "/P", "", strings.NewReader(strings.Repeat("x", limit))).Code)
		checkEqual(t, 413, request(h, "POST", "/P", "", strings.NewReader(strings.Repeat("x", limit+1))).Code)
		checkEqual(t, 400, request(h, "POST", "/P", "", iotest.ErrReader(io.ErrUnexpectedEOF)).Code)
		checkEqual(t, limit, len(p.payload))
	}
}

func TestHandlerLogsErrorsAndSendsOnlyAStatus(t *testing.T) {
	for err, want := range map[error][]int{
		errors.New("secret"):                            {503, 500},
		fmt.Errorf("secret: %w", dial.StatusError(403)): {403, 403},
		fmt.Errorf("secret: %w", dial.StatusError(7)):   {503, 500},
	} {
		var log strings.Builder
		h := dial.NewHandler(dial.Config{Apps: map[string]dial.App{"P": (&player{err: err}).app()}, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		launch, stop := request(h, "POST", "/P", "", nil), request(h, "DELETE", "/P/run", "", nil)
		checkEqual(t, want, []int{launch.Code, stop.Code})
		checkEqual(t, 0, strings.Count(launch.Body.String()+stop.Body.String(), "secret"))
		checkEqual(t, 2, strings.Count(log.String(), "secret"))
	}
}

func TestHandlerShowsHiddenOnlyToNewerClients(t *testing.T) {
	h := dial.NewHandler(dial.Config{Apps: map[string]dial.App{"P": (&player{state: dial.Hidden}).app()}})
	for version, want := range map[string]dial.State{"": dial.Stopped, "2.0": dial.Stopped, "2.1": dial.Hidden, "2.2.1": dial.Hidden, "3": dial.Hidden} {
		checkEqual(t, want, parse(t, request(h, "GET", "/P?clientDialVer="+version, "", nil).Body.Bytes()).State)
	}
}

func TestHandlerChecksOriginsPerAppForEveryMethod(t *testing.T) {
	const general, special = "https://general.test", "https://special.test"
	own := new(player).app()
	own.Origins = []string{special}
	h := dial.NewHandler(dial.Config{
		Apps:   map[string]dial.App{"Own": own, "Other": new(player).app()},
		Access: access.Policy{Origins: []string{general}},
	})
	statuses := func(path, origin string) []int {
		return []int{
			request(h, "OPTIONS", path, origin, nil).Code, request(h, "GET", path, origin, nil).Code,
			request(h, "POST", path, origin, nil).Code, request(h, "DELETE", path+"/run", origin, nil).Code,
		}
	}
	admitted, refused := []int{204, 200, 201, 200}, []int{403, 403, 403, 403}
	checkEqual(t, admitted, statuses("/Own", special))
	checkEqual(t, refused, statuses("/Own", general))
	checkEqual(t, admitted, statuses("/Other", general))
	checkEqual(t, refused, statuses("/Other", special))
	checkEqual(t, refused, statuses("/Unknown", special))
}

func TestHandlerHides(t *testing.T) {
	p := &player{state: dial.Stopped}
	app := p.app()
	app.Stop, app.Hide = nil, func(*http.Request) error { p.state = dial.Hidden; return nil }
	h := dial.NewHandler(dial.Config{Apps: map[string]dial.App{"P": app, "Fixed": {}}})
	for i, step := range []struct {
		method, path string
		status       int
		state        dial.State
	}{
		{"POST", "/P/run/hide", 404, dial.Stopped},
		{"POST", "/P", 201, dial.Running},
		{"GET", "/P/run/hide", 405, dial.Running},
		{"POST", "/P/other/hide", 404, dial.Running},
		{"POST", "/Fixed/run/hide", 501, dial.Running},
		{"POST", "/P/run/hide", 200, dial.Hidden},
		{"POST", "/P/run/hide", 200, dial.Hidden},
	} {
		if got := request(h, step.method, step.path, "", nil).Code; got != step.status || p.state != step.state {
			t.Errorf("step %d: %d and %s, want %+v", i, got, p.state, step)
		}
	}
	want := &dial.Info{Version: "2.1", Name: "P", State: dial.Hidden, Link: "run"}
	checkEqual(t, want, parse(t, request(h, "GET", "/P?clientDialVer=2.1", "", nil).Body.Bytes()))
}
