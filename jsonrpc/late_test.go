package jsonrpc_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

func TestReplyFirstAfterTheReplyHoldsNothingBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var answered context.Context
		c, peer := connect(t, serving("m", action(func(ctx context.Context) { answered = ctx })))
		peer.send(call("1", "m"))
		peer.expect(result("1", "null"))
		synctest.Wait()
		jsonrpc.ReplyFirst(answered)
		must(t, c.Send(notification(t, "n", nil)))
		peer.expect(note("n"))
	})
}

func TestWaitingCallIsNotRunOnceThePeerHasGone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		runs := 0
		cfg := serving("m", action(func(ctx context.Context) { runs++; <-ctx.Done() }))
		cfg.MaxCalls = 1
		c, peer := connect(t, cfg)
		peer.send(call("1", "m"))
		peer.send(call("2", "m"))
		synctest.Wait()
		peer.Close()
		<-c.Done()
		c.Close()
		if runs != 1 {
			t.Errorf("%d calls ran, want 1", runs)
		}
	})
}
