package cache_test

import (
	"context"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/internal/guard"
)

func TestCloseEndsADial(t *testing.T) {
	var ended atomic.Bool
	client := guard.Client(guard.Config{
		Allow: netip.Addr.IsLoopback,
		Lookup: func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.IPv6Loopback()}, nil
		},
		Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
			<-ctx.Done()
			ended.Store(true)
			return nil, ctx.Err()
		},
	})
	withRig(t, cache.Config{HTTPClient: client}, func(r *rig) {
		r.load("e1", 1, tdo(1, "", "index.html", ""))
		r.check(r.cache.Close())
		synctest.Wait()
		if !ended.Load() {
			r.Error("the dial goes on")
		}
	})
}
