package ws

import (
	"errors"
	"io"
	"net"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/recheck"
)

func TestCheckNeedsAPongOrProgress(t *testing.T) {
	for name, tc := range map[string]struct {
		send        func(peer net.Conn)
		least, most time.Duration
	}{
		"silence":        {func(net.Conn) {}, 2 * time.Second, 2 * time.Second},
		"an old message": {func(peer net.Conn) { _, _ = peer.Write(frame(0x81, "old")) }, 2 * time.Second, 2 * time.Second},
		"a message that takes 10 s": {func(peer net.Conn) {
			near, far := net.Pipe()
			go func() {
				defer near.Close()
				_ = newFrameWriter(near, nil, true).writeMessages(Binary, []Message{{Head: make([]byte, 1e6)}})
			}()
			copySlowly(keptOpen{peer}, far, 800)
		}, 10 * time.Second, 14 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, nil)
				var signal recheck.Signal
				c.checkOn(&signal)
				ended := readAll(c)
				go func() { _, _ = io.Copy(io.Discard, peer) }()
				go tc.send(peer)
				start := time.Now()
				signal.Raise()
				err := <-ended
				if took := time.Since(start); !errors.Is(err, ErrSilent) || took < tc.least || took > tc.most {
					t.Errorf("got %v after %v", err, took)
				}
			})
		})
	}
}

// An application that has just resumed may have many messages to work through,
// and the pong waits behind them.
func TestCheckWaitsForABusyReader(t *testing.T) {
	const backlog, each = 50, 100 * time.Millisecond
	for name, answers := range map[string]bool{"a sound peer": true, "a silent peer": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, nil)
				var signal recheck.Signal
				c.checkOn(&signal)
				go func() { _, _ = io.Copy(io.Discard, peer) }()
				go func() {
					for range backlog {
						_, _ = peer.Write(frame(0x81, "news"))
					}
					if answers {
						for number := range 3 { // a ping at 0, 2 and 4 s
							_, _ = peer.Write(frame(0x8a, strconv.Itoa(number+1)))
						}
					}
				}()
				signal.Raise()
				for i := range backlog {
					if _, _, err := c.Read(); err != nil {
						t.Fatalf("message %d: %v", i, err)
					}
					time.Sleep(each)
				}
				select {
				case err := <-readAll(c):
					if answers || !errors.Is(err, ErrSilent) {
						t.Errorf("ended with %v", err)
					}
				case <-time.After(2 * recheck.Timeout):
					if !answers {
						t.Error("the silence went unnoticed")
					}
				}
			})
		})
	}
}

type keptOpen struct{ net.Conn }

func (keptOpen) Close() error { return nil }

// A client that finds one of its connections dead closes the others, which are
// being checked too.
func TestCloseDoesNotWaitForAPeerThatIgnoresItsCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, nil)
		var signal recheck.Signal
		c.checkOn(&signal)
		ended := readAll(c)
		go func() { _, _ = io.Copy(io.Discard, peer) }()
		signal.Raise()
		time.Sleep(1900 * time.Millisecond)
		start := time.Now()
		c.Close(Normal, "")
		if took := time.Since(start); took != 0 {
			t.Errorf("Close took %v", took)
		}
		if err := <-ended; errors.Is(err, ErrSilent) {
			t.Errorf("the reader got %v, want the close", err)
		}
	})
}
