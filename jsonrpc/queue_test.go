package jsonrpc_test

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

// roomFor returns the MaxQueue that holds n one-letter notifications.
func roomFor(n int) int { return n * (len(note("n")) + 128) }

// stalled returns a connection whose writer is stuck on notification "0".
func stalled(t *testing.T, room int) (*jsonrpc.Conn, wire) {
	c, peer := connect(t, jsonrpc.Config{MaxQueue: roomFor(room)})
	must(t, c.Send(notification(t, "0", nil)))
	synctest.Wait()
	return c, peer
}

func TestSendCutsOffAPeerWhoseQueueIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := stalled(t, 10)
		n := notification(t, "n", nil)
		for range 10 {
			must(t, c.Send(n))
		}
		wantError(t, c.Send(n), jsonrpc.ErrOverflow, net.ErrClosed)
		wantError(t, c.Err(), jsonrpc.ErrOverflow)
	})
}

func TestSendLatestKeepsTheNewestInItsPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := stalled(t, 3)
		for range 100 {
			must(t, c.SendLatest("state", notification(t, "a", nil)))
		}
		must(t, c.Send(notification(t, "b", nil)))
		must(t, c.SendLatest("other", notification(t, "c", nil)))
		must(t, c.SendLatest("state", notification(t, "d", nil)))
		peer.expect(note("0"), note("b"), note("c"), note("d"))
		peer.expectNoMore()
	})
}

func TestNotifyWaitsAndLeavesRoomForSend(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := stalled(t, 4)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		must(t, c.Notify(ctx, "a", nil))
		must(t, c.Notify(ctx, "b", nil))
		wantError(t, c.Notify(ctx, "x", nil), context.DeadlineExceeded)
		done := async(func() error { return c.Notify(t.Context(), "d", nil) })
		must(t, c.Send(notification(t, "c", nil)))
		peer.expect(note("0"), note("a"), note("b"), note("c"), note("d"))
		must(t, <-done)
	})
}

func TestSlowHandlerSlowsThePeerAndMissesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handled := 0
		cfg := serving("n", action(func(context.Context) { time.Sleep(4 * time.Second); handled++ }))
		cfg.MaxQueue = roomFor(3)
		c, peer := connect(t, cfg)
		for range 20 {
			peer.send(note("n"))
		}
		peer.expectNoMore()
		peer.Close()
		<-c.Done()
		c.Close()
		if handled != 20 {
			t.Errorf("handled %d of 20", handled)
		}
	})
}

func TestStuckHandlerEndsAFloodedConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := serving("n", action(func(ctx context.Context) { <-ctx.Done() }))
		cfg.MaxQueue = roomFor(3)
		c, peer := connect(t, cfg)
		for range 3 {
			peer.send(note("n"))
		}
		time.Sleep(time.Hour)
		must(t, c.Err())
		peer.send(note("n"))
		<-c.Done()
		wantError(t, c.Err(), jsonrpc.ErrOverflow)
	})
}
