package pd_test

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/store"
)

func TestRevokingADeviceEndsItsRegistration(t *testing.T) {
	for name, restarts := range map[string]bool{"while the TV runs": false, "before the TV restarts": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				gate, err := access.NewGate(access.GateConfig{Ask: func(context.Context, access.Device) (bool, error) { return true, nil }})
				must(t, err)
				defer gate.Close()
				cfg := pd.Config{Store: store.Memory(), Access: access.Policy{Gate: gate}}
				h := startHome(t, cfg)
				for _, addr := range []string{kitchen, bedroom} {
					resp, err := h.client.Get(h.url + socketPath + "?from=" + addr)
					must(t, err)
					must(t, resp.Body.Close())
					if resp.StatusCode != http.StatusForbidden {
						t.Fatalf("before the viewer's answer: %s", resp.Status)
					}
					synctest.Wait()
					h.enrol(addr, onAlerts)
				}
				if restarts {
					must(t, h.Close())
				}
				must(t, gate.Revoke("address:"+kitchen))
				if restarts {
					h = startHome(t, cfg)
				}
				h.alert("one")
				h.expectAsked(time.Second, bedroom+" app:alerts")

				// Allowing it again does not bring the registration back.
				must(t, gate.Allow("address:"+kitchen))
				h = startHome(t, killed(t, cfg.Store))
				h.expectAsked(time.Second, bedroom+" app:alerts")
			})
		})
	}
}
