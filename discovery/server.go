package discovery

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/subtrace"
)

const (
	headerTimeout  = 10 * time.Second
	requestTimeout = 30 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 64 << 10
)

var errServing = errors.New("already serving")

// A Server serves HTTP and advertises it over SSDP.
//
// A request has 10 s and 64 KiB for its header and 30 s in all to arrive, and an
// idle connection is kept for a minute. Past 2,048 connections, or fewer if the
// process is short of file descriptors, the peer that holds the most loses the
// one idle longest, so that nobody can lock others out.
// Hijacked connections, such as WebSockets, belong to their handler: they are
// neither counted nor closed.
type Server struct {
	listener net.Listener
	at       ssdp.Endpoint
	url      string
	node     *ssdp.Node
	stack    ssdp.Stack
	budget   *budget.Budget
	release  func() error // closes the listener, and the node unless it is shared
	log      *slog.Logger
	life     lifetime.Group // Serve
	served   atomic.Bool    // Serve has been called
}

// Listen opens the sockets of a server, which is silent until [Server.Serve].
// If it fails, it closes n.Listener.
func Listen(n Network) (*Server, error) {
	logger := redact.Logger(n.Logger)
	n.Logger = logger
	up, err := netif.UpOn(n.Stack, n.Interfaces)
	if err != nil {
		if n.Listener != nil {
			_ = n.Listener.Close()
		}
		return nil, fmt.Errorf("discovery: %w", err)
	}
	listener, addr, err := n.listen(up)
	if err != nil {
		return nil, fmt.Errorf("discovery: %w", err)
	}
	node, releaseNode, err := n.openSSDP(logger)
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	base := url.URL{Scheme: "http", Host: netip.AddrPortFrom(reachable(addr.Addr(), up), addr.Port()).String()}
	memory := budget.New(n.MaxQueued)
	listener = memory.Listener(listener)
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
		stack:    n.Stack,
		budget:   memory,
		log:      logger,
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
	err := s.life.Do(ctx, func(ctx context.Context) (err error) {
		if s.served.Swap(true) {
			return errServing
		}
		withdraw := func() {}
		if len(ads) > 0 {
			if withdraw, err = s.node.Advertise(s.at, ads...); err != nil {
				return err
			}
		}
		return s.serve(ctx, h, withdraw)
	})
	if !errors.Is(err, errServing) {
		err = errors.Join(err, s.Close())
	}
	if err != nil {
		return fmt.Errorf("discovery: serve: %w", err)
	}
	return nil
}

// serve serves h until ctx ends or the listener fails. It then calls withdraw
// before it waits for running handlers, so that a slow one delays no goodbye.
func (s *Server) serve(ctx context.Context, h http.Handler, withdraw func()) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	table := conns.NewTable(conns.HTTP.Limit())
	web := &http.Server{
		Handler:           h,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          log.New(httpLog{s.log}, "", 0),
		BaseContext:       func(net.Listener) context.Context { return budget.With(subtrace.With(ctx, s.stack), s.budget) },
		ConnState: func(c net.Conn, state http.ConnState) {
			budget.Track(c, state)
			table.Track(c, state)
		},
	}
	detach := context.AfterFunc(ctx, func() { _ = web.Close() })
	defer detach()

	err := web.Serve(s.listener)
	if ctx.Err() != nil {
		err = nil
	}
	stop() // running handlers see their context end
	withdraw()
	_ = web.Close()
	table.Wait()
	return err
}

// Close ends [Server.Serve] and closes the sockets. It may be repeated. Since it
// waits for running handlers, a handler must not call it.
func (s *Server) Close() error {
	s.life.Close()
	return s.release()
}

// An httpLog passes the lines of net/http on to a logger.
type httpLog struct{ log *slog.Logger }

func (l httpLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	level, message := slog.LevelWarn, "HTTP server failed"
	switch {
	case strings.HasPrefix(text, "http: panic"):
		level, message = slog.LevelError, "handler panicked"
	case strings.HasPrefix(text, "http: TLS handshake"):
		// Any peer can cause this, so it must not be able to fill the log.
		level, message = slog.LevelDebug, "TLS handshake failed"
	}
	l.log.Log(context.Background(), level, message, "err", text)
	return len(line), nil
}
