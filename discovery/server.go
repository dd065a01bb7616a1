package discovery

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/conns"
)

const (
	headerTimeout  = 10 * time.Second
	requestTimeout = 30 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 64 << 10
	maxConns       = 2048
)

// A Server serves HTTP and advertises it over SSDP.
//
// A request has 10 s and 64 KiB for its header and 30 s in all to arrive, and an
// idle connection is kept for a minute. Past 2,048 connections, the peer that
// holds the most loses its stalest, so that nobody can lock others out.
// Hijacked connections, such as WebSockets, belong to their handler: they are
// neither counted nor closed.
type Server struct {
	listener net.Listener
	at       ssdp.Endpoint
	url      string
	node     *ssdp.Node
	release  func() error // closes the listener, and the node unless it is shared

	mu      sync.Mutex
	closed  bool
	stop    context.CancelFunc // nil until Serve is called
	serving sync.WaitGroup
}

// Listen opens the sockets of a server, which is silent until [Server.Serve].
// If it fails, it closes n.Listener.
func Listen(n Network) (*Server, error) {
	listener, addr, err := n.listen()
	if err != nil {
		return nil, fmt.Errorf("discovery: %w", err)
	}
	node, releaseNode, err := n.openSSDP(nil)
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	base := url.URL{Scheme: "http", Host: netip.AddrPortFrom(n.reachable(addr.Addr()), addr.Port()).String()}
	if n.TLS != nil {
		config := n.TLS.Clone()
		config.NextProtos = []string{"http/1.1"} // WebSocket upgrades need it
		listener, base.Scheme = tls.NewListener(listener, config), "https"
	}
	return &Server{
		listener: listener,
		at:       ssdp.Endpoint{Addr: addr, TLS: n.TLS != nil},
		url:      base.String(),
		node:     node,
		release: sync.OnceValue(func() error {
			_ = listener.Close() // serving may have closed it already
			return releaseNode()
		}),
	}, nil
}

// Addr returns the listener's address, which is unspecified if it listens on
// several interfaces.
func (s *Server) Addr() netip.AddrPort { return s.at.Addr }

// URL returns the server's base URL with no final slash, such as
// "http://192.168.1.20:41938". Of several addresses it names one that other
// hosts can reach, if there was one when the server was opened.
func (s *Server) URL() string { return s.url }

// SSDP returns the server's node, for searches and further advertisements.
func (s *Server) SSDP() *ssdp.Node { return s.node }

// Serve serves h and advertises ads until ctx ends or the server is closed, and
// then returns nil. It may be called once. Whatever ends it, it withdraws the
// advertisements, waits for running handlers and leaves the server closed.
func (s *Server) Serve(ctx context.Context, h http.Handler, ads ...ssdp.Advertisement) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	err := s.begin(stop)
	if err == nil {
		err = s.serve(ctx, h, ads)
		s.serving.Done()
		err = errors.Join(err, s.Close())
	}
	if err != nil {
		return fmt.Errorf("discovery: serve: %w", err)
	}
	return nil
}

func (s *Server) begin(stop context.CancelFunc) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return net.ErrClosed
	case s.stop != nil:
		return errors.New("already serving")
	}
	s.stop = stop
	s.serving.Add(1)
	return nil
}

func (s *Server) serve(ctx context.Context, h http.Handler, ads []ssdp.Advertisement) error {
	withdraw := func() {}
	if len(ads) > 0 {
		var err error
		if withdraw, err = s.node.Advertise(s.at, ads...); err != nil {
			return err
		}
	}
	table := conns.NewTable(maxConns)
	web := &http.Server{
		Handler:           h,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          log.New(io.Discard, "", 0),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnState:         table.Track,
	}
	detach := context.AfterFunc(ctx, func() { _ = web.Close() })
	defer detach()

	err := web.Serve(s.listener)
	if ctx.Err() != nil {
		err = nil
	}
	s.stop() // running handlers see their context end
	withdraw()
	_ = web.Close()
	table.Wait()
	return err
}

// Close ends [Server.Serve] and closes the sockets. It may be repeated. Since it
// waits for running handlers, a handler must not call it.
func (s *Server) Close() error {
	s.mu.Lock()
	s.closed = true
	if s.stop != nil {
		s.stop()
	}
	s.mu.Unlock()
	s.serving.Wait()
	return s.release()
}
