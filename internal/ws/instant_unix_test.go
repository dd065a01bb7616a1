//go:build unix

package ws

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// The socket fills in the middle of a frame, whose rest must still come first.
func TestTryWriteStopsAtAFullSocketAndLosesNothing(t *testing.T) {
	accepted := make(chan *Conn, 1)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c, err := Accept(w, r, nil); err == nil {
			accepted <- c
		}
	}))
	defer web.Close()
	client, err := Dial(testenv.Context(t), web.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	server := <-accepted
	defer server.Close(Normal, "")
	defer client.Close(Normal, "")
	defer server.abort()

	numbered := func(n int) []byte { return bytes.Repeat([]byte{byte(n)}, 10_007) }
	for _, ends := range [][2]*Conn{{client, server}, {server, client}} {
		from, to := ends[0], ends[1]
		taken := 0
		for from.TryWrite(Binary, Message{Head: numbered(taken)}) {
			taken++
		}
		if taken == 0 {
			t.Fatal("an empty socket took nothing")
		}
		go func() { _ = from.Write(Binary, numbered(taken)) }()
		for n := range taken + 1 {
			if _, got, err := to.Read(); err != nil || !bytes.Equal(got, numbered(n)) {
				t.Fatalf("message %d of %d is wrong: %v", n, taken, err)
			}
		}
	}
}
