package app2app

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
)

// flood is more messages than the sockets of a pair can hold.
const flood = 2000

// numbered returns a message of 131,072 bytes that differs with n.
func numbered(n int) Message {
	return Message{Binary: true, Data: bytes.Repeat([]byte{byte(n >> 8), byte(n)}, 131072/2)}
}

// TestTenPairs sends, without pauses, what ten pairs send in a minute at one
// message every 2 s.
func TestTenPairs(t *testing.T) {
	const pairs, rounds, period = 10, 30, 2 * time.Second
	r := newRig(t, Config{})
	var ends [pairs][2]*Conn
	for i := range ends {
		ends[i][0], ends[i][1] = r.dialPair("quiz", nil)
	}
	start := time.Now()
	var wg sync.WaitGroup
	for i, pair := range ends {
		wg.Go(func() {
			for round := range rounds {
				want := numbered(i*rounds + round)
				sendErr := pair[round%2].Send(r.ctx, want)
				got, err := pair[1-round%2].Receive(r.ctx)
				if err := errors.Join(sendErr, err); err != nil || !bytes.Equal(got.Data, want.Data) {
					t.Errorf("pair %d, round %d: %d bytes, %v", i, round, len(got.Data), err)
					return
				}
			}
		})
	}
	wg.Wait()
	if took := time.Since(start); took > rounds*period {
		t.Errorf("a minute's messages took %v", took)
	}
}

func TestSlowReceiverHoldsUpOnlyItsSender(t *testing.T) {
	t.Parallel()
	r := newRig(t, Config{})
	tv, phone := r.dialPair("slow", nil)
	var sent atomic.Int32
	var enough atomic.Bool
	done := make(chan error, 1)
	go func() {
		var err error
		for n := 0; n < flood && err == nil && !enough.Load(); n++ {
			err = tv.Send(r.ctx, numbered(n))
			sent.Add(1)
		}
		done <- errors.Join(err, tv.Send(r.ctx, Message{Data: []byte("end")}))
	}()
	for before := int32(0); before == 0 || sent.Load() != before; time.Sleep(100 * time.Millisecond) {
		before = sent.Load()
	}
	if sent.Load() == flood {
		t.Fatal("the sender was never held up")
	}
	r.openPair("other")

	enough.Store(true)
	for n := 0; ; n++ {
		m, err := phone.Receive(r.ctx)
		check(t, err)
		if !m.Binary && n == int(sent.Load()) {
			break
		}
		if !bytes.Equal(m.Data, numbered(n).Data) {
			t.Fatalf("message %d is lost or damaged", n)
		}
	}
	check(t, <-done)
}

func TestStalledReceiverEndsItsPair(t *testing.T) {
	t.Parallel()
	r := newRig(t, Config{KeepAlive: 300 * time.Millisecond})
	phone := r.open(r.remote + "quiz")
	tv, err := Dial(r.ctx, r.local, "quiz", nil)
	check(t, err)
	defer tv.Close()

	// The phone shows signs of life but takes nothing.
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for phone.Write(r.ctx, websocket.MessageText, []byte("alive")) == nil {
			time.Sleep(20 * time.Millisecond)
		}
	})
	wg.Go(func() {
		for n := 0; n < flood && tv.Send(r.ctx, numbered(n)) == nil; n++ {
		}
	})
	for err == nil {
		_, err = tv.Receive(r.ctx)
	}
	if errors.Is(err, io.EOF) || r.ctx.Err() != nil {
		t.Errorf("the sender was told %v", err)
	}
	r.awaitConns(0)
}

func TestBlockedSendObeysItsContext(t *testing.T) {
	t.Parallel()
	r := newRig(t, Config{})
	tv, _ := r.dialPair("quiz", nil)
	var err error
	for n := 0; n < flood && err == nil; n++ {
		ctx, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
		err = tv.Send(ctx, numbered(n))
		cancel()
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Send = %v", err)
	}
}
