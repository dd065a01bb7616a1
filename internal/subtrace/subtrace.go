// Package subtrace tells a test host when a role has granted a subscription.
// As in net/http/httptrace, the hook travels in a context: a server puts it in
// that of each request.
package subtrace

import (
	"context"

	"github.com/secondscreen/secondscreen/internal/netif"
)

// A Tracer is a network stack that wants to hear of subscriptions. Subscribed may
// run under a role's lock, so it must not block or call the role.
type Tracer interface {
	Subscribed(topic string)
}

type key struct{}

// With returns a context under which [Granted] reports to stack, if that is a
// [Tracer].
func With(ctx context.Context, stack netif.Stack) context.Context {
	if t, ok := stack.(Tracer); ok {
		return context.WithValue(ctx, key{}, t)
	}
	return ctx
}

// Granted reports that the sender of a request will get whatever is published on
// topic from now on. Outside a test host it does nothing.
func Granted(ctx context.Context, topic string) {
	if t, ok := ctx.Value(key{}).(Tracer); ok {
		t.Subscribed(topic)
	}
}
