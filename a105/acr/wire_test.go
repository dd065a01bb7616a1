package acr

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func TestRecordWindows(t *testing.T) {
	const ms = time.Millisecond
	in := newIngest(t, at(sec, 0), at(20*sec, 0), at(40*sec, 45*sec))
	activate(t, in, "e=1.3&t=ea60", 50*sec)  // at 60 s: case (b)
	activate(t, in, "e=1.4&t=13880", 79*sec) // at 80 s: case (c)
	for _, w := range [][2]time.Duration{{period - 7*sec, sec}, {12 * sec, 20 * sec}, {32 * sec, 45 * sec}, {52 * sec, 60 * sec}, {79 * sec, 85 * sec}} {
		for m, want := range map[time.Duration]int{w[0] - ms: 1, w[0]: 2, w[1]: 2, w[1] + ms: 1} {
			if r := in.Record(Frame{show, m}); len(r.Triggers) != want {
				t.Errorf("at %v: %v", m, r)
			}
		}
	}
	in.RemoveSegment(show)
	if r := in.Record(Frame{show, 0}); r.String() != "null" {
		t.Errorf("after removal: %v", r)
	}
}

func TestIngestRefusals(t *testing.T) {
	in := newIngest(t)
	for _, s := range []Segment{
		{}, {Locator: show + strings.Repeat("a", 40)}, {Locator: show, ContentID: "c"},
		{Locator: show, Model: a105.DirectExecution},
		{Locator: show, AMT: &tpt.AMT{Activations: []tpt.Activation{at(2*sec, sec)}}},
		{Locator: show, AMT: &tpt.AMT{Activations: []tpt.Activation{at(-sec, 0)}}},
	} {
		if in.SetSegment(s) == nil {
			t.Errorf("took %+v", s)
		}
	}
	if err := in.Activate(trigger.Trigger{Locator: "x.tv/b", HasEvent: true}, 0); !errors.Is(err, ErrNoSegment) {
		t.Errorf("unknown segment: %v", err)
	}
	if in.Activate(trigger.Trigger{Locator: show}, 0) == nil {
		t.Error("took a trigger with no event")
	}
}

func TestIngestLimits(t *testing.T) {
	var static []tpt.Activation
	for i := range 2000 {
		static = append(static, at(time.Duration(i)*time.Millisecond, 0))
	}
	in := newIngest(t, static...)
	if n := len(in.Record(Frame{show, 0}).Triggers); n != maxTriggers {
		t.Errorf("a record has %d triggers", n)
	}
	in.segments[show].dynamic.count = maxDynamic
	if in.Activate(trigger.Trigger{Locator: show, HasEvent: true}, sec) == nil {
		t.Error("took an activation too many")
	}
	for i := 1; i <= maxSegments; i++ {
		if err := in.SetSegment(Segment{Locator: fmt.Sprint(show, i)}); (err != nil) != (i == maxSegments) {
			t.Fatalf("segment %d: %v", i, err)
		}
	}
}

func post(s *Server, body string, header http.Header) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
	r.Header = header
	s.ServeHTTP(w, r)
	return w
}

func TestRequestResponseWire(t *testing.T) {
	in := newIngest(t, at(20*sec, 0))
	must(t, in.SetSegment(Segment{Locator: "x.tv/d", Model: a105.DirectExecution, ContentID: "ep1"}))
	must(t, in.SetSegment(Segment{Locator: "x.tv/s", Spread: 9 * sec, SpreadUntil: 2 * sec}))
	s := newServer(t, in)
	for signature, want := range map[string]string{
		"x.tv/a 15s": "200 tdo x.tv/a?m=3a98 x.tv/a?e=1.2&t=4e20\n",
		"x.tv/d 1s":  "200 direct x.tv/d?m=3e8&c=ep1\n",
		"x.tv/s 1s":  "200 tdo x.tv/s?m=3e8&s=9\n",
		"x.tv/s 2s":  "200 tdo x.tv/s?m=7d0\n",
		"x.tv/z 1s":  "200 null\n",
		"":           "400 ", "noise": "500 ", strings.Repeat("x", maxSignature+1): "413 ",
	} {
		if w := post(s, signature, nil); !strings.HasPrefix(fmt.Sprint(w.Code, " ", w.Body), want) {
			t.Errorf("%.20q: got %d %q, want %q", signature, w.Code, w.Body, want)
		}
	}
	for clock, want := range map[string]int{"0": 404, "soon": 400} {
		if w := post(s, "x.tv/a 1s", http.Header{"Acr-Session": {"x"}, "Acr-Clock": {clock}}); w.Code != want {
			t.Errorf("clock %q: status %d", clock, w.Code)
		}
	}
}

func TestEventDrivenWire(t *testing.T) {
	in := newIngest(t, at(20*sec, 0))
	s, err := NewServer(ServerConfig{Ingest: in, Recognizer: spelt{}, MaxRequests: 2})
	must(t, err)
	defer s.Close()
	web := httptest.NewServer(s)
	defer web.Close()
	resp, err := web.Client().Get(web.URL)
	must(t, err)
	defer resp.Body.Close()
	submit := func(clock, signature string) {
		if w := post(s, signature, http.Header{"Acr-Session": resp.Header["Acr-Session"], "Acr-Clock": {clock}}); w.Code != 204 {
			t.Errorf("%s: status %d", signature, w.Code)
		}
	}
	submit("0", "x.tv/a 5s")
	submit("5000", "x.tv/a 10s")
	submit("10000", "x.tv/a 15s")
	submit("15000", "x.tv/a 20s")
	activate(t, in, "e=1.3", 21*sec)
	must(t, in.SetSegment(Segment{Locator: show, Version: 2, HasVersion: true}))
	submit("20000", "x.tv/a 25s")
	submit("25000", "x.tv/a 60s")
	submit("30000", "x.tv/z 0s")
	submit("35000", "x.tv/z 5s")
	activate(t, in, "e=1.4", 70*sec)
	submit("40000", "x.tv/a 90s")
	const want = `
0 tdo x.tv/a?m=1388
10000 tdo x.tv/a?e=1.2&t=4e20
- tdo x.tv/a?e=1.3&t=5208
20000 tdo x.tv/a?m=61a8&v=2
25000 tdo x.tv/a?m=ea60&v=2
30000 null
40000 tdo x.tv/a?m=15f90&v=2
`
	got := make([]byte, len(want))
	if _, err := io.ReadFull(resp.Body, got); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}

	second, err := web.Client().Get(web.URL)
	must(t, err)
	defer second.Body.Close()
	if w := post(s, "x.tv/a 1s", nil); w.Code != 503 {
		t.Errorf("past MaxRequests: status %d", w.Code)
	}
}

func FuzzParseMessage(f *testing.F) {
	for _, line := range []string{"0 null", "- tdo x.tv/a?m=1 x.tv/a?e=1.2&t=3", "-5 direct x.tv/d?m=1&c=a", "1 tdo", "1 x y"} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		if m := parseMessage(line, time.Time{}); m.err == nil {
			if again, err := parseRecord(m.record.String()); err != nil || !reflect.DeepEqual(again, m.record) {
				t.Errorf("%v became %v, %v", m.record, again, err)
			}
		}
	})
}
