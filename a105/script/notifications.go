package script

import (
	"context"
	"time"
)

func (b *Binding) addNotificationMethods() {
	if b.cfg.Notifications != nil {
		b.methods["subscribeToNotifications"] = withArgs(b.subscribe)
	}
}

type subscribeArgs struct {
	URL     string `json:"url"`
	Name    string `json:"name"`
	Seconds int32  `json:"seconds"`
	Type    string `json:"type"`
}

// subscribe reports whether the viewer now has the subscription (A/105 11.2). The
// list does the asking.
func (b *Binding) subscribe(ctx context.Context, r *run, args subscribeArgs) (bool, error) {
	err := b.cfg.Notifications.Subscribe(currentContext{ctx, b}, b.realURL(args.URL), args.Name, time.Duration(args.Seconds)*time.Second, args.Type)
	if err != nil {
		b.cfg.Logger.Info("subscription not added", "app", r.App, "err", err)
	}
	return err == nil, nil
}

// A currentContext is a call's context whose Err first takes in all that the engine
// has said. So the list cannot accept an answer that comes just after a kill.
type currentContext struct {
	context.Context
	binding *Binding
}

func (c currentContext) Err() error {
	c.binding.feed.CatchUp()
	return c.Context.Err()
}
