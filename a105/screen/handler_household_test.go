package screen_test

import (
	"errors"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestHandlerFollowsAReceiverUntilItIsLost(t *testing.T) {
	inHousehold(t, func(t *testing.T, h *household) {
		h.switchOn(0)
		h.dial()
		handler, err := h.client.HandleTriggers(t.Context(), screen.HandlerConfig{})
		h.ok(err)
		defer handler.Close()
		next := func() screen.Event {
			t.Helper()
			e, err := within(t, handler.Events(), time.Hour)
			h.ok(err)
			return e
		}
		table, err := tpt.Parse([]byte(benchTPT))
		h.ok(err)
		h.ok(h.engine.LoadTPT(table))
		h.broadcast("tv.example/q?e=1.1") // for the TV
		h.broadcast("tv.example/q?e=1.4.1")

		const url = "http://tv.example/one.html"
		c := next().(screen.StateChange)
		if c.To != lifecycle.Active || c.URL != url || !c.Boundary.Contains("http://tv.example/2") || c.Boundary.Contains("http://other.example/") {
			t.Errorf("got %+v", c)
		}
		if in := next().(screen.Input); string(in.Message.(screen.AugmentedTrigger).Data) != "hi" || in.Late <= 0 || in.Late > 3*time.Second {
			t.Errorf("got %+v", in)
		}

		h.crash()
		if p := next().(screen.Problem); !errors.Is(p.Err, screen.ErrGap) || handler.State(c.App) != lifecycle.Active {
			t.Errorf("got %v, and the application is %v", p.Err, handler.State(c.App))
		}
		if c := next().(screen.StateChange); c.To != lifecycle.Released {
			t.Errorf("got %+v", c)
		}
		if _, err := within(t, handler.Events(), time.Second); err == nil || handler.Events().Err() == nil {
			t.Errorf("the stream ended with %v", err)
		}
	})
}
