package timeline

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const newsSetup = `{"contentIdStem":"dvb://233a.1","timelineSelector":"urn:dvb:css:timeline:pts","private":[{"type":"urn:x"}]}`

func newServer(t *testing.T, cfg Config) *Server {
	s := NewServer(cfg)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func connect(t *testing.T, s *Server) *peer {
	t.Helper()
	conn, err := ws.Dial(t.Context(), tsURL, &ws.Config{HTTPClient: host(t, s)})
	check(t, err)
	p := newPeer(t)
	p.conn = conn
	go p.read()
	return p
}

func (p *peer) wantClose(code string) {
	p.t.Helper()
	if got := p.next(); !strings.Contains(got, code) {
		p.t.Fatalf("got %q, want a close with code %s", got, code)
	}
}

func wantStatus(t *testing.T, s *Server, status int) {
	t.Helper()
	w := httptest.NewRecorder()
	s.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://localhost/ts", nil))
	if w.Code != status {
		t.Errorf("status = %d, want %d", w.Code, status)
	}
}

func TestServerWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock := wallclock.NewClock()
		time.Sleep(time.Second)
		none := fmt.Sprintf(`{"contentTime":null,"wallClockTime":"%d","timelineSpeedMultiplier":null}`, int64(clock.Now()))
		s := newServer(t, Config{Clock: clock})
		p := connect(t, s)
		p.want("")
		p.send(newsSetup)
		p.want(none)

		check(t, s.Set(PTS, Timestamp{math.MaxInt64, 1<<53 + 1, 1}))
		p.want("") // the stem does not match yet
		s.SetContentID("dvb://233a.1004")
		p.want(`{"contentTime":"9223372036854775807","wallClockTime":"9007199254740993","timelineSpeedMultiplier":1}`)

		p.send(`{"earliest":{"contentTime":"1","wallClockTime":"minusinfinity"},"latest":{"contentTime":"1","wallClockTime":"plusinfinity"}}`)
		check(t, s.Set("urn:dvb:css:timeline:ct", Timestamp{}))
		p.want("")
		check(t, s.Set(PTS, Timestamp{-5, 7, -0.5}))
		p.want(`{"contentTime":"-5","wallClockTime":"7","timelineSpeedMultiplier":-0.5}`)
		s.Remove(PTS)
		p.want(none)
		check(t, s.Set(PTS, Timestamp{}))
		p.want(`{"contentTime":"0","wallClockTime":"0","timelineSpeedMultiplier":0}`)
		s.SetContentID("dvb://233a.2")
		p.want(none)

		check(t, s.Close())
		p.wantClose("1001")
		wantStatus(t, s, http.StatusForbidden)
		if err := s.Set(PTS, Timestamp{}); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Set after Close = %v", err)
		}
	})
}

func TestServerRejectsBadSetup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(t, Config{})
		for _, setup := range []string{`{`, `null`, `{"contentIdStem":""}`, `{"contentIdStem":1,"timelineSelector":"a"}`} {
			p := connect(t, s)
			p.send(setup)
			p.wantClose("1008")
		}
		p := connect(t, s)
		time.Sleep(setupTimeout)
		p.wantClose("1008")
	})
}

func TestServerAdmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(t, Config{MaxConns: 1})
		wantStatus(t, s, http.StatusUpgradeRequired)
		p := connect(t, s)
		wantStatus(t, s, http.StatusServiceUnavailable)
		p.conn.Close(ws.Normal, "")
		synctest.Wait()
		connect(t, s)

		refuse := access.Policy{Authorize: func(*http.Request) error { return errors.New("no") }}
		wantStatus(t, newServer(t, Config{Access: refuse}), http.StatusForbidden)
	})
}

func TestMessageLimit(t *testing.T) {
	server := httptest.NewServer(newServer(t, Config{}))
	defer server.Close()
	conn, err := ws.Dial(t.Context(), "ws"+strings.TrimPrefix(server.URL, "http"), nil)
	check(t, err)
	defer conn.Close(ws.Normal, "")
	check(t, conn.Write(ws.Text, []byte(strings.Repeat(" ", maxMessage+1))))
	_, _, err = conn.Read()
	if closed, ok := errors.AsType[*ws.CloseError](err); !ok || closed.Code != ws.TooBig {
		t.Errorf("Read = %v, want a close with code 1009", err)
	}
}

func TestSetRejects(t *testing.T) {
	s := newServer(t, Config{})
	for selector, speed := range map[string]float64{"": 1, "a": math.NaN(), "b": math.Inf(-1)} {
		if s.Set(selector, Timestamp{Speed: speed}) == nil {
			t.Errorf("Set took %q at speed %v", selector, speed)
		}
	}
	for i := range maxTimelines {
		check(t, s.Set(strconv.Itoa(i), Timestamp{}))
	}
	check(t, s.Set("0", Timestamp{Speed: 1}))
	if s.Set(PTS, Timestamp{}) == nil {
		t.Error("Set took a timeline past the limit")
	}
}
