package pd

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// methods returns the APIs of A/338 Table 5.1, backed by the firmware's own.
// None of ours waits for a peer, so they run in order and a companion may pipeline them.
func (d *Device) methods() *jsonrpc.Mux {
	mux := &jsonrpc.Mux{Fallback: d.cfg.Methods}
	for method, handler := range map[string]jsonrpc.Handler{
		a338.MethodSubscribe:          jsonrpc.Func(d.subscribe),
		a338.MethodUnsubscribe:        jsonrpc.Func(d.unsubscribe),
		a338.MethodEventSubscribe:     jsonrpc.Func(d.subscribeEvents),
		a338.MethodEventUnsubscribe:   jsonrpc.Func(d.unsubscribeEvents),
		a338.MethodQueryService:       d.query(func() any { return a338.Service{ID: d.service} }),
		a338.MethodQueryGuideURLs:     jsonrpc.Func(d.queryGuideURLs),
		a338.MethodQueryAlerting:      jsonrpc.Func(d.queryAlerting),
		receipt.Method:                jsonrpc.NotifyFunc(d.takeReceipt),
		a338.MethodQueryMediaTime:     d.query(func() any { return d.player.now().mediaTime() }),
		a338.MethodQueryPlaybackState: d.query(func() any { return d.player.set.status() }),
		a338.MethodQueryPlaybackRate:  d.query(func() any { return d.player.set.rate() }),
		a338.MethodQueryWallClock:     d.query(func() any { return a338.WallClock{Time: d.clock.now()} }),
	} {
		mux.HandleInOrder(method, handler)
		d.warnIfShadowed(method)
	}
	return mux
}

// warnIfShadowed logs that the firmware has a handler for a method of the device's own.
func (d *Device) warnIfShadowed(method string) {
	if d.cfg.Methods == nil {
		return
	}
	if _, ok := d.cfg.Methods.Lookup(method); ok {
		d.cfg.Logger.Warn("a handler in Config.Methods is shadowed by the device's own", "method", method)
	}
}

// query makes a handler that ignores any params, and reads the state under the
// lock. Its answer goes out ahead of later changes, so it never overwrites newer news.
func (d *Device) query(read func() any) jsonrpc.Handler {
	return func(ctx context.Context, _ json.RawMessage) (any, error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		jsonrpc.ReplyFirst(ctx)
		return read(), nil
	}
}

// queryAlerting answers with an [a338.Alerting], or with a [taggedAlerting] if
// the companion sends receipts.
func (d *Device) queryAlerting(ctx context.Context, q a338.AlertingQuery) (any, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	jsonrpc.ReplyFirst(ctx)
	asked := func(t a338.AlertingType) bool { return len(q.Types) == 0 || slices.Contains(q.Types, t) }
	var answer a338.Alerting
	for _, f := range d.alerts.current {
		if asked(f.Type) {
			answer.Fragments = append(answer.Fragments, f)
		}
	}
	if d.caller(ctx).sendsReceipts() && d.alerts.onAir && asked(a338.AlertingAEAT) {
		return newTaggedAlerting("", answer.Fragments, d.alerts.latest.tag), nil
	}
	return answer, nil
}
