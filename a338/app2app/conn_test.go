package app2app

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

func (r *rig) dialPair(endpoint string, cfg *ClientConfig) (tv, phone *Conn) {
	r.t.Helper()
	done := make(chan error, 1)
	go func() {
		var err error
		tv, err = Dial(r.ctx, r.local, endpoint, cfg)
		done <- err
	}()
	phone, err := Dial(r.ctx, strings.TrimSuffix(r.remote, "/"), endpoint, cfg)
	check(r.t, errors.Join(err, <-done))
	r.t.Cleanup(func() {
		phone.Close()
		tv.Close()
	})
	return tv, phone
}

func TestTextAndBinaryOverTLS(t *testing.T) {
	r := startRig(t, Config{Access: access.Policy{Authorize: func(req *http.Request) error {
		if req.TLS == nil || req.Header.Get("Token") != "good" {
			return errors.New("no token")
		}
		return nil
	}}}, httptest.NewTLSServer)
	tv, phone := r.dialPair("café #1?who=a b", &ClientConfig{HTTPClient: r.server.Client(), Header: http.Header{"Token": {"good"}}})
	for _, want := range []Message{{Data: []byte("é")}, {Binary: true, Data: []byte{0xff, 0}}, {Data: []byte(greeting)}} {
		for from, to := range map[*Conn]*Conn{tv: phone, phone: tv} {
			check(t, from.Send(r.ctx, want))
			got, err := to.Receive(r.ctx)
			check(t, err)
			if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
		}
	}
}

func TestDialErrors(t *testing.T) {
	r := newRig(t, Config{})
	for _, tc := range []struct{ base, endpoint, want string }{
		{r.remote, "", "app-endpoint is empty"},
		{"", "quiz", "ws or wss URL"},
		{r.server.URL, "quiz", "ws or wss URL"},
		{r.remote + "?", "quiz", "no query"},
		{r.local, "100%", "invalid URL escape"},
		{r.local, strings.Repeat("e", 5000), "HTTP 414"},
	} {
		_, err := Dial(r.ctx, tc.base, tc.endpoint, nil)
		if err == nil || !strings.HasPrefix(err.Error(), "app2app: ") || !strings.Contains(err.Error(), tc.want) ||
			strings.Contains(err.Error(), "secret") {
			t.Errorf("Dial(%q, %.20q) = %.200v, want %q", tc.base, tc.endpoint, err, tc.want)
		}
	}
}

func TestDialGivesUpItsPlace(t *testing.T) {
	r := newRig(t, Config{})
	ctx, cancel := context.WithCancel(r.ctx)
	done := make(chan error, 1)
	go func() {
		_, err := Dial(ctx, r.remote, "quiz", nil)
		done <- err
	}()
	r.await(func() bool { return len(r.lobby[remote]) == 1 && r.lobby[remote][0].conn != nil })
	cancel()
	if err := <-done; !errors.Is(err, context.Canceled) {
		t.Errorf("Dial = %v", err)
	}
	r.awaitConns(0)
}

func TestDialWantsTheGreeting(t *testing.T) {
	ctx := testenv.Context(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if conn, err := websocket.Accept(w, req, nil); err == nil {
			defer func() { _ = conn.CloseNow() }()
			_ = conn.Write(ctx, websocket.MessageText, []byte("hello\x1b"))
			_, _, _ = conn.Read(ctx)
		}
	}))
	defer server.Close()
	_, err := Dial(ctx, "ws://"+server.Listener.Addr().String(), "quiz", nil)
	if err == nil || !strings.Contains(err.Error(), `got "hello\x1b" in place of "pairingcompleted"`) {
		t.Errorf("Dial = %v", err)
	}
}

func TestReceiveSaysHowThePairEnded(t *testing.T) {
	r := newRig(t, Config{})
	for code, want := range map[websocket.StatusCode]string{
		websocket.StatusNormalClosure: "EOF",
		websocket.StatusNoStatusRcvd:  "EOF",
		4000:                          `app2app: receive: websocket status 4000 "why"`,
	} {
		tv := r.open(r.local + "quiz")
		phone, err := Dial(r.ctx, r.remote, "quiz", nil)
		check(t, err)
		tv.hear(greeting)
		tv.say("last words")
		check(t, tv.Close(code, "why"))
		if m, err := phone.Receive(r.ctx); err != nil || string(m.Data) != "last words" {
			t.Errorf("Receive = %q, %v", m.Data, err)
		}
		if _, err := phone.Receive(r.ctx); err == nil || err.Error() != want {
			t.Errorf("after close code %d: %v, want %s", code, err, want)
		}
		check(t, phone.Close())
	}
}

func TestConnOutlivesRefusedCalls(t *testing.T) {
	r := newRig(t, Config{})
	tv, phone := r.dialPair("quiz", nil)
	ended, cancel := context.WithCancel(r.ctx)
	cancel()
	if _, err := phone.Receive(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("Receive = %v", err)
	}
	if err := tv.Send(ended, Message{}); !errors.Is(err, context.Canceled) {
		t.Errorf("Send = %v", err)
	}
	if err := tv.Send(r.ctx, Message{Data: []byte{0xff}}); err == nil {
		t.Error("sent text that is not UTF-8")
	}
	check(t, tv.Send(r.ctx, Message{Data: []byte("still here")}))
	if m, err := phone.Receive(r.ctx); err != nil || string(m.Data) != "still here" {
		t.Errorf("Receive = %q, %v", m.Data, err)
	}
}

func TestConnLimitsMessages(t *testing.T) {
	r := newRig(t, Config{})
	tv, phone := r.dialPair("quiz", &ClientConfig{MaxMessage: 20})
	check(t, tv.Send(r.ctx, Message{Data: make([]byte, 21)}))
	if _, err := phone.Receive(r.ctx); err == nil || !strings.Contains(err.Error(), "exceeds") {
		t.Errorf("Receive = %v", err)
	}
}

func TestConnClose(t *testing.T) {
	r := newRig(t, Config{})
	tv, phone := r.dialPair("quiz", nil)
	for range 2 * readAhead {
		check(t, tv.Send(r.ctx, Message{Data: []byte("unread")}))
	}
	check(t, phone.Close())
	check(t, phone.Close())
	if _, err := phone.Receive(r.ctx); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Receive = %v", err)
	}
	if err := phone.Send(r.ctx, Message{}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Send = %v", err)
	}
	if _, err := tv.Receive(r.ctx); !errors.Is(err, io.EOF) {
		t.Errorf("the other end got %v", err)
	}
}
