package ws

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/refusal"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

// A testServer is a Server in a synctest bubble. It greets each connection, and
// takes the peer's address from the request's path.
type testServer struct {
	*Server
	t      *testing.T
	client *http.Client
}

func withServer(t *testing.T, cfg ServerConfig, test func(*testing.T, testServer)) {
	synctest.Test(t, func(t *testing.T) {
		s := NewServer(cfg)
		defer s.Close()
		test(t, testServer{s, t, testenv.ServePipes(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.RemoteAddr = r.URL.Path[1:] + ":5000"
			if slot := s.Accept(w, r); slot != nil {
				go slot.Serve(greet)
			}
		}))})
	})
}

func greet(c *Conn) {
	for err := c.Write(Text, []byte("hello")); err == nil; {
		_, _, err = c.Read()
	}
}

func (s testServer) dial(peer string) (*Conn, error) {
	return Dial(s.t.Context(), "ws://localhost/"+peer, &Config{HTTPClient: s.client})
}

// join connects, and returns a function that gives the close code so far, or 0.
func (s testServer) join(peer string) func() Code {
	s.t.Helper()
	c, err := s.dial(peer)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { c.Close(Normal, "") })
	codes := make(chan Code, 1)
	go func() {
		var err error
		for err == nil {
			_, _, err = c.Read()
		}
		if frame, ok := errors.AsType[*CloseError](err); ok {
			codes <- frame.Code
		}
	}()
	return func() Code {
		synctest.Wait()
		if len(codes) == 0 {
			return 0
		}
		return <-codes
	}
}

func (s testServer) wantStatus(peer, status string) error {
	s.t.Helper()
	c, err := s.dial(peer)
	if err == nil {
		c.Close(Normal, "")
	}
	if !strings.Contains(fmt.Sprint(err), "HTTP "+status) {
		s.t.Errorf("%s: got %v, want status %s", peer, err, status)
	}
	return err
}

func TestHostWithTheMostConnectionsGivesWay(t *testing.T) {
	withServer(t, ServerConfig{MaxConns: 2}, func(t *testing.T, s testServer) {
		oldest, newest := s.join("127.0.0.1"), s.join("127.0.0.1")
		_ = s.wantStatus("127.0.0.1", "503")
		other := s.join("192.0.2.2")
		if got := [...]Code{oldest(), newest(), other()}; got != [...]Code{0, TryAgainLater, 0} {
			t.Errorf("close codes %v", got)
		}
		_ = s.wantStatus("192.0.2.3", "503")
	})
}

func TestCloseHangsUpAndThenRefuses(t *testing.T) {
	withServer(t, ServerConfig{MaxConns: 1, ClosedStatus: http.StatusForbidden}, func(t *testing.T, s testServer) {
		code := s.join("192.0.2.1")
		s.Close()
		if n := s.Len(); n != 0 {
			t.Errorf("Close returned with %d connections", n)
		}
		if got := code(); got != GoingAway {
			t.Errorf("close code %d", got)
		}
		if err := s.wantStatus("192.0.2.1", "403"); errors.Is(err, refusal.ErrRefused) {
			t.Errorf("a closed endpoint passes for the viewer's refusal: %v", err)
		}
	})
}

func TestFailedHandshakeFreesItsSlot(t *testing.T) {
	withServer(t, ServerConfig{MaxConns: 1}, func(_ *testing.T, s testServer) {
		s.Accept(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
		s.join("192.0.2.1")
	})
}

func TestStalledHandshakeFreesItsSlot(t *testing.T) {
	withServer(t, ServerConfig{MaxConns: 1}, func(t *testing.T, s testServer) {
		socket, err := s.client.Transport.(*http.Transport).DialContext(t.Context(), "", "")
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		// net/http waits for the promised body before it answers.
		fmt.Fprint(socket, "GET /192.0.2.1 HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"+
			"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nContent-Length: 1\r\n\r\n")
		time.Sleep(5*time.Second - time.Millisecond)
		_ = s.wantStatus("192.0.2.2", "503")
		time.Sleep(2 * time.Millisecond)
		s.join("192.0.2.2")
		if got, _ := io.ReadAll(socket); strings.Contains(string(got), "hello") {
			t.Errorf("the stalled peer was served: %q", got)
		}
	})
}

func TestHandshakeThatEndsDuringCloseIsNotServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewServer(ServerConfig{MaxConns: 1})
		slot := s.Reserve(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
		closed := make(chan struct{}, 1)
		go func() { s.Close(); closed <- struct{}{} }()
		synctest.Wait()
		if len(closed) > 0 {
			t.Error("Close did not wait for the handshake")
		}
		var far net.Conn
		slot.Conn, far = accept(t, nil)
		heard := make(chan []byte)
		go func() { data, _ := io.ReadAll(far); heard <- data }()
		slot.Serve(greet)
		if got, want := string(<-heard), "\x88\x18\x03\xe9the server has stopped"; got != want {
			t.Errorf("the peer got %q, want %q", got, want)
		}
		<-closed
	})
}
