package pd_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/a338/pd"
)

// openWithReceipts connects the application of that launch URL from the kitchen, offering receipts.
func (h *home) openWithReceipts(url string) *phone {
	h.t.Helper()
	id := receipt.AppID([]byte(`{"launch":[{"appType":"native","launchUrl":"` + url + `"}]}`))
	conn, _, err := websocket.Dial(h.t.Context(), h.url+socketPath+"?from="+kitchen,
		&websocket.DialOptions{HTTPClient: h.client, HTTPHeader: http.Header{"Secondscreen-Receipts": {id}}})
	must(h.t, err)
	h.t.Cleanup(func() { _ = conn.CloseNow() })
	return (&phone{t: h.t, conn: conn}).resume()
}

// readTagged requires the next message to be that table, and returns its receipt.
func (p *phone) readTagged(text string) string {
	p.t.Helper()
	var m struct {
		Params struct {
			AlertList []struct{ AlertingFragment string }
			Tag       json.RawMessage `json:"secondscreenTag"`
		}
	}
	message := p.read()
	must(p.t, json.Unmarshal(message, &m))
	if len(m.Params.AlertList) != 1 || m.Params.AlertList[0].AlertingFragment != table(text) || m.Params.Tag == nil {
		p.t.Fatalf("got %s, want %q with a tag", message, text)
	}
	return `{"jsonrpc":"2.0","method":"secondscreen.receipt","params":` + string(m.Params.Tag) + `}`
}

func TestOnlyAReceiptConfirmsForAnAppThatSendsThem(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		p := h.openWithReceipts("app:alerts")
		p.register("app:alerts", onAlerts)
		h.alert("one")
		h.alert("two")
		p.readTagged("one")
		p.send(p.readTagged("two"))
		h.expectLaunches(5*time.Second-time.Millisecond, 0)
		h.expectLaunches(time.Millisecond, 1)
		p.quit()

		// Neither another application's receipt nor a pong counts.
		other := h.openWithReceipts("app:other")
		other.subscribe("alertingChange")
		other.send(other.readTagged("one"))
		h.open(kitchen).expectTable("one")
		h.expectLaunches(30*time.Second, 1)

		p = h.openWithReceipts("app:alerts")
		p.register("app:alerts", onAlerts)
		p.send(p.readTagged("one"))
		p.readTagged("two")
		p.quit()
		h.expectLaunches(time.Hour, 0)
	})
}

func TestCancelEndsOnlyTheAppThatSendsIt(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		for _, app := range []string{"app:first", "app:second"} {
			p := h.openWithReceipts(app)
			p.register(app, onAlerts)
			p.quit()
		}
		h.openWithReceipts("app:first").unsubscribeAlerts()
		h.openWithReceipts("app:never registered").unsubscribeAlerts()
		h.alert("one")
		h.expectAsked(time.Second, kitchen+" app:second")
	})
}

func TestAnOlderTableIsNeverTheLastWord(t *testing.T) {
	inHome(t, pd.Config{}, func(t *testing.T, h *home) {
		p := h.openWithReceipts("app:alerts")
		p.register("app:alerts", onAlerts)
		h.alert("one")
		h.ClearAlerts()
		p.readTagged("one")
		var withdrawal struct{ Params receipt.Tagged }
		must(t, json.Unmarshal(p.read(), &withdrawal))
		tag, err := json.Marshal(withdrawal.Params.Tag)
		must(t, err)
		p.send(request("secondscreen.receipt", string(tag)))
		p.quit()

		p = h.open(kitchen)
		p.expectTable("one")
		p.expectNotify(`{"msgType":"alertingChange","alertList":[]}`)
	})
}
