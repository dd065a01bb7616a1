package app2app

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// flood is more messages than the sockets of a pair can hold.
const flood = 2000

// numbered returns a message that differs with n. A Conn's read-ahead of them
// is as large as the largest message.
func numbered(n int) Message { return numberedOfSize(n, statedMessage/readAhead) }

func numberedOfSize(n, size int) Message {
	return Message{Binary: true, Data: bytes.Repeat([]byte{byte(n >> 8), byte(n)}, size/2)}
}

// TestFullRelay takes every connection that the relay allows. In each round the
// pairs together send as much as the largest message, once in each direction.
// Between the rounds they are silent for as long as a missed ping takes to end them.
func TestFullRelay(t *testing.T) {
	const pairs, rounds, period = statedConns / 2, 2, 2 * statedKeepAlive
	synctest.Test(t, func(t *testing.T) {
		r := &rig{Relay: NewRelay(Config{MaxConns: statedConns}), t: t, ctx: t.Context(), local: "ws://localhost/tv/", remote: "ws://localhost/phone/"}
		mux := http.NewServeMux()
		mux.Handle("/tv/", http.StripPrefix("/tv", r.Local()))
		mux.Handle("/phone/", http.StripPrefix("/phone", r.Remote()))
		client := testenv.ServePipes(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			req.RemoteAddr = "127.0.0.1:1"
			mux.ServeHTTP(w, req)
		}))
		defer r.Close()
		var wg sync.WaitGroup
		defer wg.Wait()
		for i := range pairs {
			var pair [2]*Conn
			pair[0], pair[1] = r.dialPair("quiz", &ClientConfig{HTTPClient: client})
			wg.Go(func() {
				for round := range rounds {
					due, want := time.Now().Add(period), numberedOfSize(i*rounds+round, statedMessage/pairs)
					sendErr := pair[round%2].Send(r.ctx, want)
					got, err := pair[1-round%2].Receive(r.ctx)
					if err := errors.Join(sendErr, err); err != nil || !bytes.Equal(got.Data, want.Data) || time.Now().After(due) {
						t.Errorf("pair %d, round %d: %d bytes with %v to spare, %v", i, round, len(got.Data), time.Until(due), err)
						return
					}
					time.Sleep(time.Until(due))
				}
			})
		}
		if n := r.sockets.Len(); n != statedConns {
			t.Errorf("the relay holds %d connections, want %d", n, statedConns)
		}
	})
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
