package pd

import (
	"context"
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/subtrace"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// Limits on one companion's event stream subscriptions.
const (
	maxFilters    = 256
	maxFilterSize = 2048 // bytes of scheme and value
)

func (d *Device) subscribe(ctx context.Context, req a338.Subscription) (a338.Subscription, error) {
	types, err := d.supported(req.MsgTypes)
	if err != nil {
		return a338.Subscription{}, err
	}
	app, err := d.readLaunch(req.LaunchParams)
	if err != nil {
		return a338.Subscription{}, err
	}
	jsonrpc.ReplyFirst(ctx)
	err = d.updateAndSave(fullWait, func() error {
		s := d.caller(ctx)
		alerts := slices.Contains(types, a338.MsgAlertingChange)
		if alerts && s.sendsReceipts() {
			s.rewind() // This may be for a new stream, and the others know a repeat by its tag.
		}
		if app != nil && len(types) > 0 {
			if err := d.register(s, *app, types); err != nil {
				return err
			}
		}
		for _, t := range types {
			d.join(s, t)
			subtrace.Granted(ctx, string(t))
		}
		d.catchUp(s)
		if alerts {
			d.alerts.greet(s)
		}
		d.scheduleTick()
		return nil
	})
	return a338.Subscription{MsgTypes: types}, err
}

func (d *Device) unsubscribe(ctx context.Context, req a338.Subscription) (a338.Subscription, error) {
	types, err := d.supported(req.MsgTypes)
	if err != nil {
		return a338.Subscription{}, err
	}
	err = d.updateAndSave(fullWait, func() error {
		s := d.caller(ctx)
		for _, t := range types {
			delete(d.subscribers[t], s)
		}
		if slices.Contains(types, a338.MsgAlertingChange) {
			s.documents = nil
		}
		d.unregister(s, types, req.MsgTypes)
		d.scheduleTick()
		return nil
	})
	return a338.Subscription{MsgTypes: types}, err
}

// supported returns those of the named types that the device sends, each once
// and in the order named, with "All" expanded.
func (d *Device) supported(named []a338.MsgType) ([]a338.MsgType, error) {
	if named == nil {
		return nil, invalidParams("msgType is required")
	}
	all := append(standardTypes(), d.cfg.MsgTypes...)
	if slices.Contains(named, a338.MsgAll) {
		named = all
	}
	var types []a338.MsgType
	for _, t := range named {
		if slices.Contains(all, t) && !slices.Contains(types, t) {
			types = append(types, t)
		}
	}
	return types, nil
}

func (d *Device) subscribeEvents(ctx context.Context, f a338.EventFilter) (struct{}, error) {
	switch {
	case f.Scheme == "":
		return struct{}{}, invalidParams("schemeIdUri is required")
	case len(f.Scheme)+len(f.Value) > maxFilterSize:
		return struct{}{}, invalidParams(fmt.Sprintf("schemeIdUri and value exceed %d bytes", maxFilterSize))
	}
	jsonrpc.ReplyFirst(ctx)
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.caller(ctx)
	if !slices.Contains(s.filters, f) {
		if len(s.filters) == maxFilters {
			s.meter.Count(meter.Refused)
			return struct{}{}, a338.ErrNotEnoughResources
		}
		s.filters = append(s.filters, f)
	}
	subtrace.Granted(ctx, f.Scheme)
	return struct{}{}, nil
}

// unsubscribeEvents ends one subscription or, given no value, all of a scheme.
func (d *Device) unsubscribeEvents(ctx context.Context, f a338.EventFilter) (struct{}, error) {
	if f.Scheme == "" {
		return struct{}{}, invalidParams("schemeIdUri is required")
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.caller(ctx)
	s.filters = slices.DeleteFunc(s.filters, func(held a338.EventFilter) bool {
		return held == f || f.Value == "" && held.Scheme == f.Scheme
	})
	return struct{}{}, nil
}

// caller returns the session of the call being handled. The caller holds d.mu.
func (d *Device) caller(ctx context.Context) *session {
	return d.sessions[jsonrpc.ConnFromContext(ctx)]
}

func invalidParams(why string) error {
	return &jsonrpc.Error{Code: jsonrpc.InvalidParams, Message: "Invalid params: " + why}
}
