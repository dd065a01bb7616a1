package cs2015

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func request(service, typ string, seconds int) string {
	return fmt.Sprintf(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.%s.1","PDCDMessageType":%q,"PDCDSubDuration":%d}`, service, typ, seconds)
}

func response(service, typ string, code, seconds int) string {
	return fmt.Sprintf(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.%s.1","PDCDMessageType":"%sResponse","PDCDRespCode":%d,"PDCDSubDuration":%d}`, service, typ, code, seconds)
}

func notification(service, body string) string {
	return fmt.Sprintf(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.%s.1","MessageBody":%s}`, service, body)
}

func player(state, speed string) string {
	return notification("mps", fmt.Sprintf(`{"MPState":%q,"MPSpeed":%q,"MediaID":"CURRENT"}`, state, speed))
}

func TestSubscribeRenewExpireCancel(t *testing.T) {
	withRig(t, Config{MaxLease: time.Minute}, func(r *rig) {
		p := r.dial("")
		p.say(request("mps", "subscribe", 10))
		p.hear(response("mps", "subscribe", 200, 10), player("UNKNOWN", "0"))

		time.Sleep(9 * time.Second)
		p.say(request("mps", "renew", 1000))
		p.hear(response("mps", "renew", 200, 60))
		time.Sleep(59 * time.Second)
		check(r.tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: -0.5}))
		p.hear(player("PLAYING", "-0.5"))

		time.Sleep(time.Second)
		check(r.tv.SetPlayback(pd.Playback{State: a338.Paused}))
		p.hear()
		p.say(request("mps", "renew", 10))
		p.hear(response("mps", "renew", 404, 0))

		p.say(request("mps", "subscribe", 10))
		p.hear(response("mps", "subscribe", 200, 10), player("PAUSED", "0"))
		check(r.tv.SetPlayback(pd.Playback{State: a338.Ended}))
		p.hear(player("STOPPED", "0"))
		for _, code := range []string{"200", "404"} {
			p.say(`{"PDCDserviceName":"atsc3.services.mps.1","PDCDmessagetype":"cancel"}`)
			p.hear(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.mps.1","PDCDMessageType":"cancelResponse","PDCDRespCode":` + code + `}`)
		}
		check(r.tv.SetPlayback(pd.Playback{State: a338.Playing}))
		p.hear()
	})
}

func TestBadRequestsCostOnlyThemselves(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		p := r.dial("")
		for _, ignored := range []string{"{", "null", "[]", request("future", "subscribe", 1), request("mps", "subscribeResponse", 1)} {
			p.say(ignored)
			p.hear()
		}
		for _, seconds := range []string{"0", "-1", "null", `"soon"`, "{}"} {
			p.say(strings.Replace(request("mps", "subscribe", 7), "7", seconds, 1))
			p.hear(response("mps", "subscribe", 400, 0))
		}
		p.say(strings.Replace(request("mps", "subscribe", 1), ":4", ":8", 1))
		p.hear(response("mps", "subscribe", 505, 0))
		p.say(`{"ATSCCD_WSMMessage":{"pdcdmessageversion":5,"PDCDserviceName":"Atsc3.services.mps.1","PDCDmessagetype":"Subscribe","PDCDSubDuration":"1e30"}}`)
		p.hear(response("mps", "subscribe", 200, 3600), player("UNKNOWN", "0"))
	})
}

func TestIdentityFollowsServiceAndSchedule(t *testing.T) {
	withRig(t, Config{MaxLease: 3 * time.Hour}, func(r *rig) {
		const one = `{"Service":[{"id":"s1","ServiceType":228,"Name":["One"]}]`
		r.tune()
		p := r.dial("")
		p.say(request("esg", "subscribe", 9000))
		p.hear(response("esg", "subscribe", 200, 9000),
			notification("esg", one+`,"Content":[{"ProgramID":"c1","Name":["News"],"Description":["Today"],"CARatings":"","Capabilities":""}]}`))
		time.Sleep(time.Hour)
		p.hear(notification("esg", one+`,"Content":[{"ProgramID":"c2","Name":["Film"],"CARatings":"","Capabilities":""}]}`))
		time.Sleep(time.Hour)
		p.hear(notification("esg", one+`}`))
		r.server.SetComponents([]Component{{ID: "v", Type: Video, Role: "main"}}, nil)
		p.hear(notification("esg", one+`,"Content":[{"ProgramID":"","Name":[""],"CARatings":"","Capabilities":"",`+
			`"Component":[{"componentID":"v","componentType":1,"componentRole":"main"}]}]}`))
		r.tv.SetService("tag:unlisted")
		p.hear(notification("esg", `{"Service":[{"id":"tag:unlisted","ServiceType":0,"Name":["tag:unlisted"]}]}`))
		r.tv.SetService("")
		p.hear(notification("esg", `{}`))
	})
}

func TestTimelineTicksOnlyDuringPlay(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		at := func(second int, position string) string {
			return notification("mt", fmt.Sprintf(`{"absoluteTime":"2000-01-01T00:00:0%dZ","mediaTime":%s}`, second, position))
		}
		p := r.dial("")
		p.say(request("mt", "subscribe", 60))
		p.hear(response("mt", "subscribe", 200, 60), at(0, "0"))
		check(r.tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: 2, Position: 1500 * time.Millisecond}))
		p.hear(at(0, "1.5"))
		time.Sleep(time.Second)
		p.hear(at(1, "3.5"))
		check(r.tv.SetPlayback(pd.Playback{State: a338.Paused, Position: 9 * time.Second}))
		p.hear(at(1, "9"))
		time.Sleep(5 * time.Second)
		p.hear()
	})
}

func TestSocketLimits(t *testing.T) {
	withRig(t, Config{MaxConns: 1}, func(r *rig) {
		p := r.dial("")
		if code := r.get("/app2app").Code; code != 503 {
			r.Errorf("one too many: status %d", code)
		}
		go func() { _ = p.conn.Write(ws.Text, make([]byte, maxRequest+1)) }()
		<-p.in
		if !errors.Is(p.err, net.ErrClosed) {
			r.Errorf("after a long message: %v", p.err)
		}
		time.Sleep(time.Minute)
		r.dial(AlertEndpoint).hear(paired)
	})
}

func TestStalledCompanionDelaysNobody(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		stalled, p := r.dial(""), r.dial("")
		stalled.say(request("mps", "subscribe", 60))
		p.say(request("mps", "subscribe", 60))
		p.hear(response("mps", "subscribe", 200, 60), player("UNKNOWN", "0"))
		for rate := 1.0; rate < 10; rate++ {
			check(r.tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: rate}))
			p.hear(player("PLAYING", fmt.Sprint(rate)))
		}
	})
}

func TestLeaseRunsOutInStandby(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		p := r.dial("")
		p.say(request("mps", "subscribe", 60))
		p.hear(response("mps", "subscribe", 200, 60), player("UNKNOWN", "0"))
		systime.FakeStandby(time.Minute)
		p.say(request("mps", "renew", 60))
		p.hear(response("mps", "renew", 404, 0))
	})
}
