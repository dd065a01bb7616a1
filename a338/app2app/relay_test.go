package app2app

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/discovery/access"
)

func TestEndpointLimits(t *testing.T) {
	r := newRig(t, Config{})
	for _, base := range []string{r.local, r.remote} {
		r.wantStatus(base, nil, http.StatusNotFound)
		r.wantStatus(base+"?", nil, http.StatusNotFound)
		r.wantStatus(base+strings.Repeat("e", statedEndpoint+1), nil, http.StatusRequestURITooLong)
		r.wantStatus(base+"e?"+strings.Repeat("q", statedEndpoint-1), nil, http.StatusRequestURITooLong)
	}
	r.openPair(strings.Repeat("e", statedEndpoint))
}

func TestWaitingIsCapped(t *testing.T) {
	r := newRig(t, Config{})
	first := r.open(r.remote + "crowd")
	for range statedWaiting - 1 {
		r.open(r.remote + "crowd")
	}
	r.wantStatus(r.remote+"crowd", nil, http.StatusServiceUnavailable)
	r.wantStatus(r.remote+"other", nil, http.StatusServiceUnavailable)

	// A full side keeps out neither the other side nor one who is awaited.
	r.openPair("quiz")
	wantPaired(first, r.open(r.local+"crowd"))
	r.wantStatus(r.remote+"other", nil, http.StatusSwitchingProtocols)
}

func TestConnectionsAreCapped(t *testing.T) {
	r := newRig(t, Config{MaxConns: 2})
	tv, phone := r.openPair("quiz")
	r.wantStatus(r.local+"quiz", nil, http.StatusServiceUnavailable)
	check(t, tv.CloseNow())
	phone.hearClose(websocket.StatusGoingAway)
	r.awaitConns(0)
	r.openPair("quiz")
}

func TestBadMessagesEndThePair(t *testing.T) {
	r := newRig(t, Config{})
	largest := strings.Repeat("x", statedMessage)
	for text, code := range map[string]websocket.StatusCode{
		largest + "x": websocket.StatusMessageTooBig,
		"\xff":        websocket.StatusInvalidFramePayloadData,
	} {
		tv, phone := r.openPair("quiz")
		phone.say(largest)
		tv.hear(largest)
		phone.say(text)
		phone.hearClose(code)
		tv.hearClose(code)
	}
}

func TestAccess(t *testing.T) {
	r := newRig(t, Config{Access: access.Policy{
		Origins: []string{"https://app.example"},
		Authorize: func(req *http.Request) error {
			if req.Header.Get("Token") != "good" {
				return errors.New("no token")
			}
			return nil
		},
	}})
	r.wantStatus(r.remote+"a", http.Header{"Origin": {"https://app.example"}}, http.StatusForbidden)
	r.wantStatus(r.remote+"a", http.Header{"Origin": {"https://other.example"}, "Token": {"good"}}, http.StatusForbidden)
	r.wantStatus(r.remote+"a", http.Header{"Origin": {"https://app.example"}, "Token": {"good"}}, http.StatusSwitchingProtocols)
	r.wantStatus(r.local+"b", http.Header{"Origin": {"https://broadcaster.example"}}, http.StatusSwitchingProtocols)
}

func TestLocalIsForLoopbackOnly(t *testing.T) {
	relay := NewRelay(Config{})
	defer relay.Close()
	for _, tc := range []struct {
		peer, host string
		want       int
	}{
		{"192.0.2.7:5000", "127.0.0.1", http.StatusForbidden},
		{"", "127.0.0.1", http.StatusForbidden},
		{"127.0.0.1:5000", "rebound.example", http.StatusForbidden},
		{"127.0.0.1:5000", "localhost", http.StatusUpgradeRequired},
		{"[::1]:5000", "[::1]", http.StatusUpgradeRequired},
	} {
		req, w := httptest.NewRequest(http.MethodGet, "/quiz", nil), httptest.NewRecorder()
		req.RemoteAddr, req.Host = tc.peer, tc.host
		relay.Local().ServeHTTP(w, req)
		if w.Code != tc.want {
			t.Errorf("from %q to %q: status %d, want %d", tc.peer, tc.host, w.Code, tc.want)
		}
	}
}

func TestResetAndClose(t *testing.T) {
	r := newRig(t, Config{})
	tv, phone := r.openPair("quiz")
	waiting := r.open(r.remote + "quiz")
	r.Reset()
	nextTV, nextPhone := r.openPair("quiz")
	for _, e := range []bare{tv, phone, waiting} {
		e.hearClose(websocket.StatusGoingAway)
	}

	check(t, r.Close()) // though neither end is reading
	r.awaitConns(0)
	nextTV.hearClose(websocket.StatusGoingAway)
	nextPhone.hearClose(websocket.StatusGoingAway)
	r.Reset()
	r.wantStatus(r.remote+"quiz", nil, http.StatusServiceUnavailable)
	check(t, r.Close())
}

func TestResetAmidArrivals(t *testing.T) {
	r := newRig(t, Config{})
	var wg sync.WaitGroup
	for _, base := range []string{r.local, r.remote, r.local, r.remote} {
		wg.Go(func() {
			for range 25 {
				conn, _, err := websocket.Dial(r.ctx, base+"quiz", nil)
				if err != nil {
					t.Error(err)
					return
				}
				r.Reset()
				for err == nil {
					_, _, err = conn.Read(r.ctx)
				}
				if websocket.CloseStatus(err) != websocket.StatusGoingAway {
					t.Errorf("after Reset: %v", err)
				}
				_ = conn.CloseNow()
			}
		})
	}
	wg.Wait()
	r.awaitConns(0)
}

func TestSilentWaiterIsDropped(t *testing.T) {
	r := newRig(t, Config{KeepAlive: 50 * time.Millisecond})
	r.open(r.remote + "quiz") // never reads, so answers no ping
	r.awaitConns(0)
}
