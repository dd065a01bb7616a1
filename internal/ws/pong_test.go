package ws

import (
	"bytes"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

// The library by itself drops a connection whose pong has waited for 5 s.
func TestPingDuringASlowWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, &Config{KeepAlive: -1})
		read := make(chan error, 1)
		go func() { _, _, err := c.Read(); read <- err }()
		long := bytes.Repeat([]byte("x"), 1<<15)
		go func() { _ = c.WriteAll(Text, Message{Head: long}, Message{Head: []byte("next")}) }()
		synctest.Wait()
		go func() { _, _ = peer.Write(append(frame(0x89, "old"), frame(0x89, "new")...)) }()
		time.Sleep(10 * time.Second)
		select {
		case err := <-read:
			t.Fatalf("the connection ended: %v", err)
		default:
		}

		expect := func(want string) {
			t.Helper()
			got := make([]byte, len(want))
			if _, err := io.ReadFull(peer, got); err != nil || string(got) != want {
				t.Fatalf("got ...%q, %v", got[max(0, len(got)-20):], err)
			}
		}
		expect("\x81\x7e\x80\x00" + string(long) + "\x8a\x03new\x81\x04next")
		synctest.Wait()
		_, _ = peer.Write(frame(0x89, "idle"))
		expect("\x8a\x04idle")
	})
}
