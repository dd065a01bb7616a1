package cd

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/internal/receipt"
)

// A registration is the wish to be launched (A/338 5.6.2).
type registration struct {
	params json.RawMessage
	types  []a338.MsgType // sorted; none if there is no such wish
}

func (r *registration) init(cfg *Config) error {
	if cfg.Launch == nil {
		return nil
	}
	params, err := cfg.Launch.MarshalJSON()
	if err != nil {
		return fmt.Errorf("launch parameters: %w", err)
	}
	r.params, r.types = params, []a338.MsgType{a338.MsgAlertingChange}
	if len(cfg.LaunchOn) > 0 {
		r.types = slices.Compact(slices.Sorted(slices.Values(cfg.LaunchOn)))
	}
	return nil
}

// appID tells the TV which of the device's applications this is.
func (r *registration) appID() string {
	if r.params == nil {
		return receipt.NoApp
	}
	return receipt.AppID(r.params)
}

// among returns the part of a subscription that is worth a launch.
func (r *registration) among(asked []a338.MsgType) []a338.MsgType {
	if slices.Contains(r.types, a338.MsgAll) {
		return asked
	}
	var types []a338.MsgType
	for _, t := range r.types {
		if slices.Contains(asked, t) || slices.Contains(asked, a338.MsgAll) {
			types = append(types, t)
		}
	}
	return types
}

// needs reports whether unsubscribing from t would end any of the registration.
func (r *registration) needs(t topic) bool {
	return t.scheme == "" && r.among([]a338.MsgType{t.msgType}) != nil
}

// register subscribes with launchParams. If the TV refuses, it asks again
// without them, since an open application still wants its alerts.
func (c *Client) register(ctx context.Context, l *link, types []a338.MsgType) error {
	err := c.request(ctx, l, a338.Subscription{MsgTypes: types, LaunchParams: c.launch.params})
	c.mu.Lock()
	c.launchErr = wrap("register for launch", err)
	c.mu.Unlock()
	if !isRefusal(err) {
		return err
	}
	c.cfg.Logger.Warn("the TV will not launch the application", "err", err)
	return c.request(ctx, l, a338.Subscription{MsgTypes: types})
}

// LaunchErr returns why the latest attempt to register [Config.Launch] failed,
// such as [a338.ErrAutoLaunchUnsupported], or nil. A TV's refusal to launch does
// not fail the stream, which is then subscribed in the ordinary way.
func (c *Client) LaunchErr() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.launchErr
}

// CancelLaunch ends the registration that [Config.Launch] describes, even one
// made in an earlier run of the application. Open streams go on, but are
// subscribed anew and may miss an event meanwhile.
func (c *Client) CancelLaunch(ctx context.Context) error {
	return wrap("cancel launch", c.unregister(ctx))
}

func (c *Client) unregister(ctx context.Context) error {
	if err := c.takeTurn(ctx); err != nil {
		return err
	}
	defer c.endTurn()
	l, err := c.current()
	if err != nil || c.launch.types == nil {
		return err
	}
	ended := c.launch
	err = c.call(ctx, l, a338.MethodUnsubscribe, a338.Subscription{MsgTypes: ended.types}, nil)
	if err == nil {
		c.launch = registration{}
	}

	// Neither ctx nor a failure may leave a stream open and unsubscribed: a
	// request that was given up may still take effect.
	for _, ln := range c.snapshot() {
		if slices.ContainsFunc(ln.topics, ended.needs) && c.start(c.work.Context(), l, ln) != nil {
			l.conn.Close() // reconnection restores every stream
			break
		}
	}
	return err
}
