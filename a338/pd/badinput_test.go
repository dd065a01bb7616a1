package pd_test

import (
	"bytes"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestWrongRequestsGetTheirErrorAndTheConnectionLives(t *testing.T) {
	p := startTV(t, pd.Config{}).connect()
	for _, tc := range []struct {
		message, id string
		code        int
	}{
		{``, "null", -32700},
		{`{"jsonrpc":"2.0","method":`, "null", -32700},
		{`{"jsonrpc":"2.0","method":"org.atsc.subscribe","params":{} "id":51}`, "null", -32700},
		{`42`, "null", -32600},
		{`[]`, "null", -32600},
		{`{"jsonrpc":"2.0","id":"a","method":5}`, `"a"`, -32600},
		{`{"jsonrpc":"2.0","id":9007199254740993,"method":"nope"}`, "9007199254740993", -32601},
		{request("org.atsc.query.companionDevices", ""), "7", -32601},
		{request("org.atsc.subscribe", ""), "7", -32602},
		{request("org.atsc.subscribe", `{"msgType":null}`), "7", -32602},
		{request("org.atsc.subscribe", `{"msgType":"All"}`), "7", -32602},
		{request("org.atsc.subscribe", `{"msgType":[1]}`), "7", -32602},
		{request("org.atsc.subscribe", `["All"]`), "7", -32602},
		{request("org.atsc.unsubscribe", `{}`), "7", -32602},
		{request("org.atsc.query.alerting", `{"alertingTypes":"AEAT"}`), "7", -32602},
		{request("org.atsc.query.serviceGuideUrls", `{"service":5}`), "7", -32602},
		{request("org.atsc.eventStream.subscribe", `{"value":"a"}`), "7", -32602},
		{request("org.atsc.eventStream.unsubscribe", ""), "7", -32602},
	} {
		p.send(tc.message)
		p.expectError(tc.id, tc.code)
	}
	p.send(`{"jsonrpc":"2.0","method":"nope"}`)
	p.expectNothing()
}

func TestBatchIsAnsweredBeforeTheAlertItSubscribedTo(t *testing.T) {
	tv := startTV(t, pd.Config{})
	must(t, tv.PublishAlerts([]byte(table("flood"))))
	p := tv.connect()
	p.send(`[{"jsonrpc":"2.0","id":1,"method":"org.atsc.subscribe","params":{"msgType":["alertingChange"]}},
		{"jsonrpc":"2.0","id":2,"method":"org.atsc.query.service"}]`)
	p.expect(`[{"jsonrpc":"2.0","id":1,"result":{"msgType":["alertingChange"]}},
		{"jsonrpc":"2.0","id":2,"result":{"service":""}}]`)
	if got := p.readAlert(); got != table("flood") {
		t.Errorf("got %q", got)
	}
}

func TestOversizeMessageClosesOnlyItsConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // No deadline passes while a busy machine works.
		tv := startPipedTV(t, pd.Config{})
		p, bystander := tv.connect(), tv.connect()
		query := request("org.atsc.query.service", "")
		largest := query + strings.Repeat(" ", maxMessage-len(query))
		p.send(largest)
		p.expect(`{"jsonrpc":"2.0","id":7,"result":{"service":""}}`)

		p.send(largest + " ")
		if _, _, err := p.conn.Read(p.ctx); websocket.CloseStatus(err) != 1009 {
			t.Errorf("got %v, want close code 1009", err)
		}
		bystander.expectNothing()
	})
}

func TestCompanionThatStopsReadingIsCutOffAndDelaysNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tv := startPipedTV(t, pd.Config{MsgTypes: []a338.MsgType{"bulk"}})
		stalled, healthy := tv.connect(), tv.connect()
		stalled.subscribe("bulk")
		healthy.subscribe("bulk")

		const count = 18 // MiB: more than a queue holds
		began, padding := time.Now(), strings.Repeat("x", 1<<20)
		for i := range count {
			n := strconv.Itoa(i)
			must(t, tv.Notify("bulk", map[string]string{"n": n, "padding": padding}))
			if got := healthy.read(); !bytes.Contains(got, []byte(`"n":"`+n+`"`)) {
				t.Fatalf("got %.100s, want number %d", got, i)
			}
		}
		if waited := time.Since(began); waited != 0 {
			t.Errorf("the healthy companion waited %v", waited)
		}

		var err error
		for i := 0; i < count && err == nil; i++ {
			_, _, err = stalled.conn.Read(stalled.ctx)
		}
		if websocket.CloseStatus(err) != websocket.StatusTryAgainLater {
			t.Errorf("the stalled companion got %v, want close code 1013", err)
		}
		healthy.expectNothing()
	})
}
