package ws

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

// copySlowly moves bytes at the given rate, and closes to at the end.
func copySlowly(to net.Conn, from io.Reader, kbit int64) {
	defer to.Close()
	for {
		if _, err := io.CopyN(to, from, kbit*1000/8/10); err != nil {
			return
		}
		time.Sleep(time.Second / 10)
	}
}

// readAll keeps reading c, and gives the error that ends it.
func readAll(c *Conn) <-chan error {
	ended := make(chan error, 1)
	go func() {
		for {
			if _, _, err := c.Read(); err != nil {
				ended <- err
				return
			}
		}
	}()
	return ended
}

func TestLongMessageIsLife(t *testing.T) {
	for name, tc := range map[string]struct {
		size int
		kbit int64
	}{"4 MB at 800": {4e6, 800}, "1 MB at 200": {1e6, 200}} {
		t.Run(name+" out", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, nil)
				ended := readAll(c)
				near, far := net.Pipe()
				go copySlowly(near, peer, tc.kbit)
				go func() { _, _ = io.Copy(io.Discard, far) }()
				start := time.Now()
				if err := c.Write(Binary, make([]byte, tc.size)); err != nil {
					t.Fatalf("%v after %v", err, time.Since(start))
				}
				// The peer never answers, which shows once the message is out.
				start = time.Now()
				if err := <-ended; !errors.Is(err, ErrSilent) || time.Since(start) > 2*defaultKeepAlive {
					t.Errorf("got %v after %v", err, time.Since(start))
				}
			})
		})
		t.Run(name+" in", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, nil)
				near, far := net.Pipe()
				go func() { _, _ = io.Copy(io.Discard, peer) }()
				go copySlowly(peer, far, tc.kbit)
				go func() {
					defer near.Close()
					_ = newFrameWriter(near, nil, true).writeMessages(Binary, []Message{{Head: make([]byte, tc.size)}})
				}()
				if _, data, err := c.Read(); len(data) != tc.size {
					t.Errorf("got %d bytes, %v", len(data), err)
				}
			})
		})
	}
}

func TestPeerThatStopsInMidMessageIsNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, nil)
		go func() { _ = c.Write(Binary, make([]byte, 1<<20)) }()
		ended := readAll(c)
		for range 5 {
			time.Sleep(11 * time.Second)
			if _, err := io.CopyN(io.Discard, peer, 1<<16); err != nil {
				t.Fatal(err)
			}
		}
		start := time.Now()
		if err := <-ended; !errors.Is(err, ErrSilent) || time.Since(start) > 2*defaultKeepAlive {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

// A socket takes no control frame while its buffer is full of an earlier message.
func TestStalledControlFramesEndNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, &Config{KeepAlive: -1})
		readAll(c)
		expect := func(want string) {
			t.Helper()
			got := make([]byte, len(want))
			if _, err := io.ReadFull(peer, got); err != nil || string(got) != want {
				t.Fatalf("got %q, %v, want %q", got, err, want)
			}
		}
		_, _ = peer.Write(frame(0x89, "x"))
		time.Sleep(time.Minute)
		expect("\x8a\x01x")
		synctest.Wait()

		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := c.Ping(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("an unanswered ping gave %v", err)
		}
		answers := make(chan error, 2)
		for range 2 {
			go func() { answers <- c.Ping(t.Context()) }()
		}
		synctest.Wait()
		expect("\x89\x011\x89\x013")
		_, _ = peer.Write(append(frame(0x8a, "1"), frame(0x8a, "4")...))
		synctest.Wait()
		if len(answers) > 0 {
			t.Fatal("an earlier pong, or one to no ping, was taken for the answer")
		}
		_, _ = peer.Write(frame(0x8a, "3"))
		if err := errors.Join(<-answers, <-answers); err != nil {
			t.Error(err)
		}
	})
}
