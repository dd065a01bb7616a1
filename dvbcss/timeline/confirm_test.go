package timeline

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// playingTV returns a client of a TV that plays from 0. Its clock never fails,
// so only the timeline's connection goes with the phone's link.
func playingTV(t *testing.T, cfg ClientConfig) (*Client, *Server, *memnet.Machine) {
	var lan memnet.LAN
	listener, err := lan.Add(netip.MustParsePrefix("192.0.2.1/24")).Start().Listen("tcp", ":80")
	check(t, err)
	tv := NewServer(Config{})
	check(t, tv.Set(PTS, Timestamp{Speed: 1}))
	server := &http.Server{Handler: tv, ReadHeaderTimeout: time.Minute}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) })
	t.Cleanup(func() { _ = tv.Close(); _ = server.Close(); serving.Wait() })

	phone := lan.Add(netip.MustParsePrefix("192.0.2.2/24"))
	cfg.HTTPClient = fetch.On(phone.Start(), nil)
	c, err := Dial(t.Context(), "ws://192.0.2.1/ts", &testClock{start: time.Now()}, pts, &cfg)
	check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c, tv, phone
}

func TestMaxAgeIsConfigurable(t *testing.T) {
	for _, tc := range []struct {
		cfg  ClientConfig
		want error
	}{
		{ClientConfig{MaxAge: 2 * time.Second}, ErrOutOfSync},
		{ClientConfig{MaxAge: 5 * time.Second}, nil},
		{ClientConfig{KeepAlive: -1}, nil},
	} {
		synctest.Test(t, func(t *testing.T) {
			c, _, phone := playingTV(t, tc.cfg)
			phone.SetLink(false)
			time.Sleep(3 * time.Second)
			if _, err := c.Position(); !errors.Is(err, tc.want) {
				t.Errorf("with MaxAge %v and KeepAlive %v: %v", tc.cfg.MaxAge, tc.cfg.KeepAlive, err)
			}
		})
	}
}

// A pong that was held up on its way back may have a pause behind it.
func TestLatePongConfirmsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		client := host(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			conn, err := ws.Accept(w, r, &ws.Config{KeepAlive: -1})
			if err != nil {
				t.Error(err)
				return
			}
			defer conn.Close(ws.Normal, "")
			_, _, _ = conn.Read()
			_ = conn.Write(ws.Text, []byte(control(0, 0, 1)))
			_, _, _ = conn.Read() // answers pings
		}))
		transport := client.Transport.(*http.Transport)
		dial := transport.DialContext
		var slow slowConn
		transport.DialContext = func(ctx context.Context, network, address string) (_ net.Conn, err error) {
			slow.Conn, err = dial(ctx, network, address)
			slow.release = release
			return &slow, err
		}
		c, err := Dial(t.Context(), tsURL, &testClock{start: time.Now()}, pts, &ClientConfig{HTTPClient: client})
		check(t, err)
		defer c.Close()
		defer close(release)
		slow.held.Store(true)
		time.Sleep(3 * time.Second)
		release <- struct{}{}
		synctest.Wait()
		wantPosition(t, c, Position{}, ErrOutOfSync)
	})
}

// A slowConn, while held, hands over what it has read only when it is released.
type slowConn struct {
	net.Conn
	held    atomic.Bool
	release chan struct{}
}

func (c *slowConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.held.Load() {
		<-c.release
	}
	return n, err
}

func TestPositionIsAnErrorWhileNewsCannotArrive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, tv, phone := playingTV(t, ClientConfig{})
		for range 400 {
			time.Sleep(10 * time.Millisecond)
			if _, err := c.Position(); err != nil {
				t.Fatalf("on a good link: %v", err)
			}
		}
		phone.SetLink(false)
		check(t, tv.Set(PTS, Timestamp{Ticks: 500 * 90000}))
		time.Sleep(time.Second)
		for range 70 {
			time.Sleep(100 * time.Millisecond)
			if p, err := c.Position(); !errors.Is(err, ErrOutOfSync) {
				t.Fatalf("the TV is paused at 500 s, and Position = %+v, %v", p, err)
			}
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := c.WaitUntil(ctx, 6*90000); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("WaitUntil in the dropout = %v", err)
		}
		phone.SetLink(true)
		synctest.Wait()
		wantPosition(t, c, Position{Ticks: 500 * 90000, Time: 500 * time.Second}, nil)
		check(t, c.Close())
		wantPosition(t, c, Position{}, net.ErrClosed)
	})
}
