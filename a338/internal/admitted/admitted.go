// Package admitted marks a request that the 2015 edition's server passes to the
// device's JSON-RPC endpoint, having already applied the access policy. Applying
// it again could ask the viewer twice, or spend a token that is good only once.
package admitted

import "context"

type key struct{}

// Mark returns ctx with the mark.
func Mark(ctx context.Context) context.Context { return context.WithValue(ctx, key{}, true) }

// Has reports whether ctx has the mark.
func Has(ctx context.Context) bool { return ctx.Value(key{}) != nil }
