package app2app

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/coder/websocket"
)

// newRigOfHosts returns a rig that takes a companion's address from its query.
func newRigOfHosts(t *testing.T, cfg Config) *rig {
	return startRig(t, cfg, func(h http.Handler) *httptest.Server {
		return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.RawQuery != "" {
				r.RemoteAddr, r.URL.RawQuery = r.URL.RawQuery+":5000", ""
			}
			h.ServeHTTP(w, r)
		}))
	})
}

func (r *rig) pairFrom(host string) (tv, phone bare) {
	r.t.Helper()
	tv, phone = r.open(r.local+"quiz"), r.open(r.remote+"quiz?"+host)
	wantPaired(tv, phone)
	return tv, phone
}

func TestCompanionWithEveryPairGivesWay(t *testing.T) {
	r := newRigOfHosts(t, Config{MaxConns: 4})
	r.pairFrom("192.0.2.1")
	tv, phone := r.pairFrom("192.0.2.1")
	newcomer := r.open(r.remote + "quiz?192.0.2.2")
	phone.hearClose(websocket.StatusTryAgainLater)
	tv.hearClose(websocket.StatusTryAgainLater)
	r.awaitConns(3)
	wantPaired(newcomer, r.open(r.local+"quiz"))
}

func TestNewcomerEndsNoPairOfAFairCompanion(t *testing.T) {
	r := newRigOfHosts(t, Config{MaxConns: 4})
	r.pairFrom("192.0.2.1")
	r.pairFrom("192.0.2.2")
	r.wantStatus(r.remote+"quiz?192.0.2.3", nil, http.StatusServiceUnavailable)
}
