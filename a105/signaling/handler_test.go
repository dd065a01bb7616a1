package signaling

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func serve(t *testing.T, instances ...Instance) http.Handler {
	t.Helper()
	h, err := NewHandler(HandlerConfig{Source: func(context.Context, Query) ([]Instance, error) { return instances, nil }})
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// sections makes one section of each letter.
func sections(letters string) (list [][]byte) {
	for _, letter := range []byte(letters) {
		list = append(list, []byte{0xC8, 0xF0, 1, letter})
	}
	return list
}

func letters(r *Response) (text string) {
	for _, s := range r.Sections {
		text += string(s.Data[3:])
	}
	return text
}

func ask(h http.Handler, method, query string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(method, "/?"+query, nil))
	return w
}

func wantLetters(t *testing.T, h http.Handler, cases map[string]string) {
	t.Helper()
	for query, want := range cases {
		w := ask(h, "GET", "start=1000000000&"+query)
		if r, err := ParseResponse(w.Body.Bytes()); err != nil || letters(r) != want {
			t.Errorf("%s gave %q, want %s", query, w.Body, want)
		}
	}
}

func TestHandlerSelectsTables(t *testing.T) {
	one, two := Channel{Major: 7, Minor: 1}, Channel{Major: 7, Minor: 2}
	all := []Instance{
		{Table: VCT},
		{Table: EIT, Channel: one}, {Table: EIT, Channel: two},
		{Table: ETT, Channel: one, ETMID: 5}, {Table: ETT, Channel: one, ETMID: 6},
		{Table: SMT, Channel: one},
		{Table: NRTIT, Channel: one, Service: 0x0101}, {Table: NRTIT, Channel: two, Service: 0x0102},
		{Table: TFT, Channel: one, Service: 0x0101},
		{Table: PITAndPTCT},
	}
	for i, data := range sections("abcdefghij") {
		all[i].From, all[i].Sections = t0, [][]byte{data}
	}
	wantLetters(t, serve(t, all...), map[string]string{
		"table=PSIP": "abcde", "table=VCT": "a", "table=EIT": "bc", "table=EIT&chan=7.2": "c",
		"table=ETT&etmid=6": "e", "table=BASIC-SET": "fghi", "table=EXT-SET&chan=7.2": "hj",
		"table=SMT": "f", "table=NRT-IT&svc=1.1": "g", "table=TFT&svc=1.2": "", "table=PIT+PTCT": "j",
	})
}

func TestHandlerSelectsTimes(t *testing.T) {
	vct := func(from, until time.Duration, letters string) Instance {
		return Instance{Table: VCT, From: t0.Add(from * time.Minute), Until: t0.Add(until * time.Minute), Sections: sections(letters)}
	}
	h := serve(t, vct(180, 999, "f"), vct(60, 180, "ed"), vct(0, 60, "cd"), vct(-5, 9, "ab"), vct(-9, 0, "x"))
	wantLetters(t, h, map[string]string{
		"table=VCT": "abcde", "duration=60&table=VCT": "abcd", "duration=181&update&table=VCT": "cdef",
	})
	for query, want := range map[string]string{"": "180", "&duration=7": "7", "&duration=99999": "23040"} {
		if got := ask(h, "GET", "start=0&table=EIT"+query).Body.String(); got != "Duration="+want+"\n" {
			t.Errorf("%q gave %q", query, got)
		}
	}
}

func TestHandlerAnswersAndCloses(t *testing.T) {
	server := httptest.NewServer(serve(t, Instance{Table: VCT, From: t0, Sections: sections("a")}))
	defer server.Close()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	_, _ = io.WriteString(conn, "GET /?start=1000000060?table=VCT HTTP/1.1\r\nHost: tv.example\r\n\r\n")
	got, err := io.ReadAll(conn)
	if err != nil || !strings.HasSuffix(string(got), "\r\n\r\nDuration=180\n\x3B\x9A\xCA\x00\xC8\xF0\x01a") {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestHandlerRefuses(t *testing.T) {
	h, _ := NewHandler(HandlerConfig{})
	for query, want := range map[string]string{
		"table=VCT":                    "start is missing",
		"start=1":                      "table is missing",
		"start=4294967296&table=VCT":   "32 bits",
		"start=1&start=2&table=VCT":    "repeated",
		"start=1&table=PAT":            "unknown",
		"start=1&table=VCT&duration=0": "zero",
		"start=1&table=VCT&chan=1.1":   "chan does not go",
		"start=1&table=EIT&svc=1.1":    "svc does not go",
		"start=1&table=EIT&etmid=1":    "etmid does not go",
		"start=1&table=EIT&chan=7":     "two numbers",
		"start=1&table=TFT&svc=1.256":  "8 bits",
	} {
		if w := ask(h, "GET", query); w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), want) {
			t.Errorf("%s gave %d %q", query, w.Code, w.Body)
		}
	}
	for method, want := range map[string]int{"HEAD": 200, "POST": 405} {
		if w := ask(h, method, "start=1&table=VCT"); w.Code != want {
			t.Errorf("%s gave %d", method, w.Code)
		}
	}
	_, err := NewHandler(HandlerConfig{MaxDuration: time.Second})
	wantError(t, err, "minutes")
}

func TestHandlerHidesAFaultySource(t *testing.T) {
	failing, _ := NewHandler(HandlerConfig{Source: func(context.Context, Query) ([]Instance, error) { return nil, errors.New("secret") }})
	for i, h := range []http.Handler{failing, serve(t, Instance{Table: PSIP}), serve(t, Instance{Table: VCT, From: t0, Sections: [][]byte{{1}}})} {
		if w := ask(h, "GET", "start=1000000000&table=VCT"); w.Code != 500 || strings.Contains(w.Body.String(), "secret") {
			t.Errorf("source %d gave %d %q", i, w.Code, w.Body)
		}
	}
}
