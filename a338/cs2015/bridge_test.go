package cs2015

import (
	"errors"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	askService = `{"jsonrpc":"2.0","id":1,"method":"org.atsc.query.service"}`
	toldOne    = `{"jsonrpc":"2.0","id":1,"result":{"service":"tag:one"}}`
)

func TestBothEditionsShareTheApp2AppURL(t *testing.T) {
	asked := 0
	policy := access.Policy{Authorize: func(*http.Request) error {
		asked++
		return nil
	}}
	withDevice(t, pd.Config{Access: policy}, Config{}, func(r *rig) {
		r.tv.SetService("tag:one")
		p := r.dial("")
		time.Sleep(time.Minute) // The first message may come late.
		p.say(askService)
		p.hear(toldOne)
		p.say(`{"PDCDServiceName":"atsc3.services.mps.1","PDCDMessageType":"cancel"}`)
		p.hear(`{"PDCDMessageVersion":4,"PDCDServiceName":"atsc3.services.mps.1","PDCDMessageType":"cancelResponse","PDCDRespCode":404}`)
		p.say(`{"jsonrpc":"2.0","id":2,"method":"org.atsc.subscribe","params":{"msgType":["serviceChange"]}}`)
		p.hear(`{"jsonrpc":"2.0","id":2,"result":{"msgType":["serviceChange"]}}`)
		time.Sleep(time.Minute)
		r.tv.SetService("tag:two")
		p.hear(`{"jsonrpc":"2.0","method":"org.atsc.notify","params":{"msgType":"serviceChange","service":"tag:two"}}`)
		if asked != 1 {
			r.Errorf("the policy was asked %d times", asked)
		}
	})
}

func TestJSONRPCAtTheApp2AppURLCountsAgainstTheDevice(t *testing.T) {
	withDevice(t, pd.Config{MaxConns: 1}, Config{}, func(r *rig) {
		r.tv.SetService("tag:one")
		first, second := r.dial(""), r.dial("")
		first.say(askService)
		first.hear(toldOne)
		second.say(askService)
		second.hear()
		if end, ok := errors.AsType[*ws.CloseError](second.err); !ok || end.Code != ws.TryAgainLater {
			r.Errorf("one too many: %v", second.err)
		}
		first.close(ws.Normal)
		synctest.Wait()
		third := r.dial("")
		third.say(askService)
		third.hear(toldOne)
	})
}

func TestBridgeAnswersAPingOnlyOnceTheCompanionHas(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		accepted := make(chan *ws.Conn, 1)
		accept := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { accepted <- must(ws.Accept(w, r, nil)) })
		var handshake *http.Request
		client := servePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			handshake = r
			accept(w, r)
		}))
		phone := must(ws.Dial(t.Context(), "ws://localhost/", &ws.Config{HTTPClient: client}))
		companion := newSocket(<-accepted)
		b := must(openBridge(accept, handshake, companion.conn))
		device := newSocket(<-accepted)
		defer device.close(ws.Normal)
		defer companion.close(ws.Normal)
		defer b.close()

		check(device.conn.Write(ws.Text, []byte("alert")))
		ponged := make(chan error, 1)
		go func() { ponged <- device.conn.Ping(t.Context()) }()
		time.Sleep(time.Second)
		if len(ponged) > 0 {
			t.Error("the device has a pong, though the companion has read nothing")
		}
		reader := newSocket(phone)
		defer reader.close(ws.Normal)
		<-reader.in
		check(<-ponged)
	})
}

func TestClientSaysThatATVLacksThisEdition(t *testing.T) {
	withRig(t, Config{}, func(r *rig) {
		_, err := pipeClient(servePipes(r.T, r.tv), ClientConfig{}).Playback(r.Context())
		if !errors.Is(err, errNotServed) {
			r.Errorf("got %v", err)
		}
	})
}
