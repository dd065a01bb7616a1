package pd_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// A batch holds a query's answer back until its slow neighbour is done. A change
// meanwhile must not overtake the answer, which would then undo it.
func TestAnswerNeverFollowsNewerNews(t *testing.T) {
	var methods jsonrpc.Mux
	methods.Handle("slow", func(context.Context, json.RawMessage) (any, error) {
		time.Sleep(time.Second)
		return true, nil
	})
	for _, method := range []string{a338.MethodQueryService, a338.MethodQueryAlerting, a338.MethodQueryGuideURLs} {
		inHome(t, pd.Config{Methods: &methods}, func(t *testing.T, h *home) {
			p := h.open(kitchen)
			p.subscribe("serviceChange")
			p.send(fmt.Sprintf(`[{"jsonrpc":"2.0","id":1,"method":%q},{"jsonrpc":"2.0","id":2,"method":"slow"}]`, method))
			synctest.Wait()
			h.SetService("urn:new")
			time.Sleep(time.Second)
			if first := string(p.read()); !strings.HasPrefix(first, "[") {
				t.Fatalf("%s was overtaken by %s", method, first)
			}
			p.expectNotify(`{"msgType":"serviceChange","service":"urn:new"}`)
		})
	}
}

func TestResubscriberGetsTheCurrentAlertAgain(t *testing.T) {
	inHome(t, pd.Config{}, func(_ *testing.T, h *home) {
		h.alert("one")
		p := h.open(kitchen)
		for range 2 {
			p.subscribe("alertingChange")
			p.expectTable("one")
			p.unsubscribeAlerts()
		}
	})
}

func TestRefusedGuideLeavesTheOldOne(t *testing.T) {
	d := newDevice(t, pd.Config{})
	must(t, d.LoadGuide([]byte(`<Content id="kept" version="1"/>`)))
	long := strings.Repeat("a", 3<<20) // Its URL and its content property pass 4 MiB.
	if err := d.LoadGuide([]byte(`<Content id="` + long + `" version="1"/>`)); !errors.Is(err, jsonrpc.ErrTooLarge) {
		t.Fatalf("got %.200v", err)
	}
	if got := d.Guide().Fragments(); len(got) != 1 || len(d.State().GuideURLs) != 1 {
		t.Errorf("%d fragments are left", len(got))
	}
}
