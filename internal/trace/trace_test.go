package trace

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// logger writes each line's text and attributes to out.
func logger(out io.Writer, level slog.Leveler) *slog.Logger {
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level, ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey || a.Key == slog.LevelKey {
			return slog.Attr{}
		}
		return a
	}}))
}

func TestOffAllocatesNothing(t *testing.T) {
	var out strings.Builder
	var level slog.LevelVar
	level.Set(slog.LevelDebug)
	log, data, addr := redact.Logger(logger(&out, &level)), []byte("hello"), new(net.UDPAddr)
	w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
	everything := func() {
		Link{log, "p", "peer"}.Message(In, data, data)
		Packet(log, Out, "p", netip.AddrPort{}, data)
		Binary(log, Out, "p", addr, data)
		Serve(log, func(http.ResponseWriter, *http.Request) {}, w, r)
		Transport(log, http.DefaultTransport)
	}
	if n := testing.AllocsPerRun(10, everything); n != 0 || out.Len() > 0 {
		t.Errorf("%v allocations, and the log is %q", n, out.String())
	}
	level.Set(secondscreen.LevelTrace)
	everything()
	if n := strings.Count(out.String(), "\n"); n != 5 {
		t.Errorf("once switched on, the log is %q", out.String())
	}
}

func TestLongAndBinaryMessagesAreNotShownWhole(t *testing.T) {
	filler := strings.Repeat("a", 16<<10-len(" http://me:hunter2"))
	for data, want := range map[string]string{
		filler + " http://me:hunter2@tv/": `size=16388 data="` + filler + ` …"`,
		"\x1f\x8b\x00":                    "size=3",
		"a\n\x1b\xff":                     `size=4 data="a\n\x1b\xff"`,
	} {
		var out strings.Builder
		Link{logger(&out, secondscreen.LevelTrace), "p", "peer"}.Message(In, []byte(data[:1]), []byte(data[1:]))
		if got := out.String(); got != "msg=received protocol=p peer=peer "+want+"\n" {
			t.Errorf("%.20q is logged as %.80q, of %d bytes", data, got, len(got))
		}
	}
}

func TestAnExchangeIsLoggedOnceAndUnchanged(t *testing.T) {
	var out strings.Builder
	log := logger(&out, secondscreen.LevelTrace)
	echo := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", "id=hunter2")
		w.WriteHeader(http.StatusCreated)
		_, _ = io.Copy(w, r.Body)
	}
	w := httptest.NewRecorder()
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, `/a%20b?"<hunter2`, strings.NewReader("hello"))
	r.Header = http.Header{"SID": {"uuid:1"}, "X-Key": {"hunter2"}}
	Serve(log, func(w http.ResponseWriter, r *http.Request) { Serve(log, echo, w, r) }, w, r)
	const want = `msg=received protocol=http peer=192.0.2.1:1234 head="POST /a%20b?xxxxx\r\nSID: uuid:1\r\nX-Key: xxxxx" size=5 data=hello
msg=sent protocol=http peer=192.0.2.1:1234 head="201\r\nSet-Cookie: xxxxx" size=5 data=hello
`
	if out.String() != want {
		t.Errorf("the log is\n%swant\n%s", out.String(), want)
	}
	if w.Code != http.StatusCreated || w.Body.String() != "hello" || w.Header().Get("Set-Cookie") != "id=hunter2" {
		t.Errorf("the answer is %+v", w)
	}
}
