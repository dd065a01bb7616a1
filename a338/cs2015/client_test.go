package cs2015

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func TestClientFollowsTheServerAcrossLeases(t *testing.T) {
	withRig(t, Config{MaxLease: time.Minute}, func(r *rig) {
		ctx, c := r.Context(), pipeClient(r.http, ClientConfig{})
		if _, _, err := c.Guide(ctx, CurrentShow); !errors.Is(err, ErrNoGuide) {
			r.Errorf("no guide: %v", err)
		}
		r.tune()
		guide, scope, err := c.Guide(ctx, CurrentService)
		if now, next := guide.NowNext("tag:one", time.Now()); err != nil || scope != CurrentService || now.Title() != "News" || next.Title() != "Film" {
			r.Errorf("guide: %v, %v, %v, %v", now, next, scope, err)
		}
		shows := must(c.Identity(ctx))
		for _, want := range []string{"News", "Film"} {
			if got := must(shows.Next(ctx)).Programs[0].Names[0]; got != want {
				r.Errorf("show %q, want %q", got, want)
			}
		}
		check(r.tv.SetPlayback(pd.Playback{State: a338.Paused, Position: time.Minute}))
		pushed := must(must(c.Timeline(ctx)).Next(ctx))
		if asked := must(c.QueryTimeline(ctx)); asked != pushed || asked.Position != time.Minute || !asked.At.Equal(time.Now()) {
			r.Errorf("timeline %v and %v", asked, pushed)
		}
		check(r.tv.Close())
		if _, err := shows.Next(ctx); err == nil || errors.Is(err, io.EOF) {
			r.Errorf("after the TV closed: %v", err)
		}
	})
}

// subscribeToScript subscribes to a TV that the test plays, which begins with
// the given messages.
func subscribeToScript(t *testing.T, opening ...string) (*Stream[[]Playback], phone, error) {
	accepted := make(chan phone, 1)
	client := servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tv := phone{newSocket(must(ws.Accept(w, r, nil))), t}
		if got := string(<-tv.in); got != request("mps", "subscribe", 300) {
			t.Errorf("subscribed with %s", got)
		}
		for _, text := range opening {
			tv.say(text)
		}
		accepted <- tv
	}))
	s, err := pipeClient(client, ClientConfig{}).Playback(t.Context())
	tv := <-accepted
	t.Cleanup(func() { tv.close(ws.Normal) })
	return s, tv, err
}

func TestClientRenewsAndCancelsOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, tv, err := subscribeToScript(t,
			`{"PDCDserviceName":"atsc3.services.mps.1","PDCDMessageBody":[{"MPState":"playing"},{"MPState":"PLAYING","MPSpeed":"-1/2","MediaID":"pip"}]}`,
			"noise", notification("future", "{}"), notification("mps", `{"MPSpeed":"1/0"}`),
			response("mps", "subscribe", 200, 10))
		check(err)
		want := []Playback{{Playing, 1, "CURRENT"}, {Playing, -0.5, "pip"}}
		if got := must(s.Next(t.Context())); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v", got)
		}
		time.Sleep(5 * time.Second)
		tv.hear(request("mps", "renew", 300))
		tv.say(response("mps", "renew", 200, 10))
		go s.Close()
		tv.hear(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.mps.1","PDCDMessageType":"cancel"}`)
	})
}

func TestClientReportsRefusals(t *testing.T) {
	for answer, want := range map[string]error{
		response("mps", "subscribe", 403, 0): StatusError(403),
		response("mps", "subscribe", 200, 0): errNoLease,
		response("mt", "subscribe", 200, 9):  errNoAnswer,
	} {
		synctest.Test(t, func(t *testing.T) {
			if _, _, err := subscribeToScript(t, answer); !errors.Is(err, want) {
				t.Errorf("after %s: %v", answer, err)
			}
		})
	}
	bare := NewClient(cd.Device{}, ClientConfig{})
	_, errHTTP := bare.QueryTimeline(t.Context())
	_, errWS := bare.Alerts(t.Context())
	if !errors.Is(errHTTP, cd.ErrNoEndpoint) || !errors.Is(errWS, cd.ErrNoEndpoint) {
		t.Errorf("with no endpoints: %v; %v", errHTTP, errWS)
	}
}

const looseCurrent = `{"ATSCCS_Message":{"PDServiceName":"atsc3.csservices.esg.1","MessageBody":{"ServInfoRespType":3,
	"ESGInfo":{"Service":{"ID":"s","Name":"One"}},"Components":{"@componentID":"cc","@componentType":2}}}}`

func TestClientReadsOtherSpellings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := pipeClient(servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.RequestURI() != "/applications/atsc3.csservices.esg.1?ServiceInfoType=15" || r.Header.Get("Token") != "t" {
				w.WriteHeader(http.StatusNotFound)
			}
			_, _ = io.WriteString(w, looseCurrent)
		})), ClientConfig{Header: http.Header{"Token": {"t"}}})
		want := Current{
			Parts:      PartIdentity | PartComponents,
			Identity:   Identity{Services: []Service{{ID: "s", Names: []string{"One"}}}},
			Components: []Component{{ID: "cc", Type: Captions}},
		}
		if got := must(c.QueryCurrent(t.Context(), AllParts)); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v", got)
		}
		if _, err := c.QueryTimeline(t.Context()); err == nil || err.Error() != "cs2015: atsc3.csservices.mt.1: the TV answered 404 Not Found" {
			t.Errorf("unknown service: %v", err)
		}
	})
}

func TestUnreadableTimelinesAreErrors(t *testing.T) {
	const at = `{"absoluteTime":"2000-01-01T00:00:00Z"`
	for _, body := range []string{`{"mediaTime":1}`, at + `}`, at + `,"mediaTime":1e10}`, at + `,"mediaTime":"NaN"}`} {
		if err := json.Unmarshal([]byte(body), new(Timeline)); err == nil {
			t.Errorf("read %s", body)
		}
	}
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte(looseCurrent))
	f.Add([]byte(request("mt", "renew", 1)))
	f.Add([]byte(player("PLAYING", "1/2")))
	f.Add([]byte(notification("mt", `{"absoluteTime":"2000-01-01T00:00:00Z","mediaTime":"1"}`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := parseMessage(data)
		if err != nil {
			return
		}
		again, err := parseMessage(must(m.encode(nil)))
		if err != nil || again.Service != m.Service || again.Type != m.Type {
			t.Errorf("%+v became %+v, %v", m, again, err)
		}
		for _, body := range []any{new(Current), new(Identity), new(players), new(Timeline), new(guideBody), new(groupBody)} {
			_ = m.decode(body) // It must not panic.
		}
	})
}

func TestClientRefusesAnEndlessResponse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := pipeClient(servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(make([]byte, maxResponse+1))
		})), ClientConfig{})
		if _, _, err := c.Guide(t.Context(), AllServices); !errors.Is(err, fetch.ErrTooLarge) {
			t.Errorf("error %v", err)
		}
	})
}

func TestClientRenewsSoonAfterStandby(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, tv, err := subscribeToScript(t, response("mps", "subscribe", 200, 300))
		check(err)
		defer s.Close()
		synctest.Wait()
		systime.FakeStandby(4 * time.Minute)
		time.Sleep(10 * time.Second)
		tv.hear(request("mps", "renew", 300))
	})
}
