// Package subtrace tells a test host when a role has granted a subscription.
// As in net/http/httptrace, the hook travels in a context: the one that the host
// runs under, from which those of its requests derive.
package subtrace

import "context"

type key struct{}

// With returns a context under which [Granted] calls hook. The hook may run
// under a role's lock, so it must not block or call the role.
func With(ctx context.Context, hook func(topic string)) context.Context {
	return context.WithValue(ctx, key{}, hook)
}

// Granted reports that the sender of a request will get whatever is published on
// topic from now on. Outside a test host it does nothing.
func Granted(ctx context.Context, topic string) {
	if hook, ok := ctx.Value(key{}).(func(string)); ok {
		hook(topic)
	}
}
