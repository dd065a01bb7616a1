package cs2015

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/ws"
)

var errUnplugged = errors.New("the cable is out")

// A cable lies between a client and its TV, and can be pulled.
type cable struct {
	mu    sync.Mutex
	out   bool
	conns []net.Conn
	dials int
}

func wire(to *http.Client, cfg ClientConfig) (*cable, *Client) {
	c := new(cable)
	dial := to.Transport.(*http.Transport).DialContext
	return c, pipeClient(&http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
			c.mu.Lock()
			defer c.mu.Unlock()
			if c.dials++; c.out {
				return nil, errUnplugged
			}
			conn, err := dial(ctx, network, addr)
			c.conns = append(c.conns, conn)
			return conn, err
		},
	}}, cfg)
}

// pull cuts every connection, lets meanwhile happen, and is put back after d.
func (c *cable) pull(d time.Duration, meanwhile func()) {
	synctest.Wait()
	c.mu.Lock()
	c.out = true
	for _, conn := range c.conns {
		conn.Close()
	}
	c.mu.Unlock()
	meanwhile()
	time.Sleep(d)
	c.mu.Lock()
	c.out = false
	c.mu.Unlock()
}

func TestSubscriptionOutlivesItsConnection(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		cable, c := wire(r.http, ClientConfig{})
		positions := must(c.Timeline(r.Context()))
		must(positions.Next(r.Context()))
		for _, want := range []time.Duration{time.Minute, time.Hour} {
			cable.pull(27*time.Second, func() { check(r.tv.SetPlayback(pd.Playback{State: a338.Paused, Position: want})) })
			if got := must(positions.Next(r.Context())).Position; got != want {
				r.Errorf("position %v, want %v", got, want)
			}
		}
		if cable.dials > 70 {
			r.Errorf("%d dials in a minute", cable.dials)
		}
		cable.pull(31*time.Second, func() {})
		if err := positions.Err(); !errors.Is(err, errUnplugged) {
			r.Errorf("after too long: %v", err)
		}
	})
}

func TestReconnectingCanBeDeclinedOrStopped(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		for _, patience := range []time.Duration{-1, time.Hour} {
			cable, c := wire(r.http, ClientConfig{Reconnect: patience})
			s := must(c.Playback(r.Context()))
			cable.pull(time.Minute, func() {})
			if ended := s.Err() != nil; ended != (patience < 0) {
				r.Errorf("Reconnect %v: %v", patience, s.Err())
			}
			start := time.Now()
			if s.Close(); time.Since(start) > time.Second {
				r.Errorf("Close took %v", time.Since(start))
			}
		}
	})
}

func TestAlertsOutliveTheirConnection(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		cable, c := wire(r.http, ClientConfig{})
		alerts := must(c.Alerts(r.Context()))
		publish := func(id string) func() { return func() { check(r.tv.PublishAlerts([]byte(table(id, "")))) } }
		cable.pull(time.Second, func() {})
		time.Sleep(time.Minute) // Silence before an emergency ends nothing.
		for _, meanwhile := range []func(){publish("a"), func() {}, publish("b"), r.tv.ClearAlerts} {
			cable.pull(time.Second, meanwhile)
			time.Sleep(time.Minute)
		}
		var ids string
		for got := range alerts.All() {
			ids += got.Alerts[0].ID
		}
		if _, err := alerts.Next(r.Context()); ids != "ab" || !errors.Is(err, io.EOF) {
			r.Errorf("got the tables %q, then %v", ids, err)
		}
	})
}

func TestALostAlertIsNotHiddenByReconnecting(t *testing.T) {
	for want, act := range map[ws.Code]func(phone){
		ws.TryAgainLater: func(tv phone) { tv.close(ws.TryAgainLater) },
		ws.TooBig:        func(tv phone) { _ = tv.conn.Write(ws.Text, []byte(strings.Repeat(" ", ws.DefaultMaxMessage+1))) },
	} {
		synctest.Test(t, func(t *testing.T) {
			cable, c := wire(servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				tv := phone{newSocket(must(ws.Accept(w, r, nil))), t}
				act(tv)
				<-tv.in
				tv.close(ws.Normal)
			})), ClientConfig{})
			_, err := must(c.Alerts(t.Context())).Next(t.Context())
			if closed, ok := errors.AsType[*ws.CloseError](err); !ok || closed.Code != want || cable.dials != 1 {
				t.Errorf("ended with %v after %d dials, want code %d", err, cable.dials, want)
			}
		})
	}
}

func TestARefusedRenewal(t *testing.T) {
	for code, wantDials := range map[int]int{http.StatusForbidden: 1, http.StatusNotFound: 2} {
		synctest.Test(t, func(t *testing.T) {
			scripts := make(chan []string, 2)
			scripts <- []string{response("mps", "subscribe", 200, 10), response("mps", "renew", code, 0)}
			scripts <- []string{response("mps", "subscribe", 403, 0)}
			cable, c := wire(servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				tv := phone{newSocket(must(ws.Accept(w, r, nil))), t}
				defer tv.close(ws.Normal)
				for _, answer := range <-scripts {
					<-tv.in
					tv.say(answer)
				}
				<-tv.in
			})), ClientConfig{})
			_, err := must(c.Playback(t.Context())).Next(t.Context())
			if !errors.Is(err, StatusError(403)) || cable.dials != wantDials {
				t.Errorf("renewal answered %d: %v after %d dials", code, err, cable.dials)
			}
		})
	}
}
