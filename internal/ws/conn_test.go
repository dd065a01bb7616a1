package ws

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type hijackable struct {
	http.ResponseWriter
	socket net.Conn
}

func (h hijackable) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return h.socket, bufio.NewReadWriter(bufio.NewReader(h.socket), bufio.NewWriter(h.socket)), nil
}

// accept returns a server's connection and the raw socket at its other end.
func accept(t *testing.T, cfg *Config) (*Conn, net.Conn) {
	near, far := net.Pipe()
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header = http.Header{
		"Connection": {"Upgrade"}, "Upgrade": {"websocket"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
	}
	c, err := Accept(hijackable{httptest.NewRecorder(), near}, r, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { far.Close(); c.Close(Normal, "") })
	return c, far
}

// frame builds a client's short frame, masked with zeros.
func frame(head byte, payload string) []byte {
	return append([]byte{head, 0x80 | byte(len(payload)), 0, 0, 0, 0}, payload...)
}

func TestRead(t *testing.T) {
	for name, tc := range map[string]struct {
		in   []byte
		want string
		code Code
	}{
		"at the limit":        {frame(0x81, "abcd"), "abcd", 0},
		"binary":              {frame(0x82, "\xff"), "\xff", 0},
		"split in a rune":     {append(frame(0x01, "\xc3"), frame(0x80, "\xa9")...), "é", 0},
		"over the limit":      {frame(0x81, "abcde"), "", TooBig},
		"fragments over it":   {append(frame(0x01, "abc"), frame(0x80, "de")...), "", TooBig},
		"text is not UTF-8":   {frame(0x81, "\xff"), "", InvalidText},
		"the peer says close": {frame(0x88, "\x03\xe9bye"), "", GoingAway},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c, peer := accept(t, &Config{MaxMessage: 4})
				sent := make(chan []byte, 1)
				go func() {
					_, _ = peer.Write(tc.in)
					all, _ := io.ReadAll(peer)
					sent <- all
				}()
				_, data, err := c.Read()
				if string(data) != tc.want || (err == nil) != (tc.code == 0) {
					t.Fatalf("got %q, %v", data, err)
				}
				if tc.code == 0 {
					return
				}
				if closed, ok := errors.AsType[*CloseError](err); !ok || closed.Code != tc.code || !errors.Is(err, net.ErrClosed) {
					t.Errorf("got %v, want code %d", err, tc.code)
				}
				if out := <-sent; out[0] != 0x88 || Code(out[2])<<8|Code(out[3]) != tc.code {
					t.Errorf("sent % x", out)
				}
			})
		})
	}
}

func TestTruncatedMessageIsAnError(t *testing.T) {
	for _, in := range [][]byte{frame(0x81, "abc")[:6], frame(0x81, "abc")[:7], frame(0x01, "abc")} {
		c, peer := accept(t, nil)
		go func() { _, _ = peer.Write(in); peer.Close() }()
		if _, data, err := c.Read(); err == nil {
			t.Errorf("% x was read as %q", in, data)
		}
	}
}

func TestTruncatedMessageFromAServerIsAnError(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c, err := Accept(w, r, nil); err == nil {
			_, _ = c.socket.(net.Conn).Write([]byte("\x01\x03abc"))
			c.abort()
			c.Close(Normal, "")
		}
	}))
	defer web.Close()
	c, err := Dial(testenv.Context(t), web.URL, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close(Normal, "")
	if _, data, err := c.Read(); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %q, %v", data, err)
	}
}

func TestSilentLinkIsNoticed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, nil)
		go func() {
			for range 4 {
				ping := make([]byte, 3)
				_, _ = io.ReadFull(peer, ping)
				_, _ = peer.Write(frame(0x8a, string(ping[2:])))
			}
			_, _ = io.Copy(io.Discard, peer)
		}()
		start := time.Now()
		if _, _, err := c.Read(); !errors.Is(err, ErrSilent) || time.Since(start) != (4+2)*15*time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestDataCountsAsLife(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, peer := accept(t, nil)
		go func() { _, _ = io.Copy(io.Discard, peer) }()
		go func() {
			for range 20 {
				time.Sleep(7 * time.Second)
				_, _ = peer.Write(frame(0x81, "x"))
			}
		}()
		for range 20 {
			if _, _, err := c.Read(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestCloseIsBoundedWhenThePeerDoesNotRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, _ := accept(t, nil)
		blocked := make(chan error)
		go func() { blocked <- c.Write(Text, []byte("x")) }()
		time.Sleep(16 * time.Second) // a ping is waiting too
		start := time.Now()
		c.Close(PolicyViolation, strings.Repeat("é", 100))
		if err := <-blocked; err == nil || time.Since(start) != time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestDial(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved" || !SameOrigin(r) {
			http.Redirect(w, r, "/", http.StatusFound)
		} else if c, err := Accept(w, r, nil); err == nil {
			for typ, data, err := c.Read(); err == nil; typ, data, err = c.Read() {
				_ = c.Write(typ, data)
			}
			c.Close(Normal, "")
		}
	}))
	defer web.Close()
	ctx, cancel := context.WithCancel(testenv.Context(t))
	if _, err := Dial(ctx, web.URL+"/moved", nil); err == nil || !strings.Contains(err.Error(), "HTTP 302") {
		t.Errorf("a redirect gave %v", err)
	}
	c, err := Dial(ctx, web.URL, nil)
	cancel() // the connection outlives it
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close(Normal, "")
	if _, err := Dial(ctx, web.URL, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled dial gave %v", err)
	}

	largest := bytes.Repeat([]byte{0xff}, 4<<20)
	_ = c.Write(Binary, largest)
	if typ, data, err := c.Read(); typ != Binary || !bytes.Equal(data, largest) {
		t.Fatalf("got %d bytes of type %d, %v", len(data), typ, err)
	}
	_ = c.Write(Binary, append(largest, 0))
	if _, _, err := c.Read(); err == nil || !strings.Contains(err.Error(), "status 1009") {
		t.Errorf("one byte more gave %v", err)
	}
}
