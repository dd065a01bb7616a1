// Package role holds what the Run and Close methods of the SDK's roles share.
package role

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"sync"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

var errRunning = errors.New("already running")

// A Runner owns the server of a role that runs by itself, and lets Close come
// at any moment before, during or after Run. The zero value is ready to use.
type Runner struct {
	mu     sync.Mutex
	closed bool
	server *discovery.Server
}

// Listen opens the server's sockets. It succeeds only once, but may be tried
// again after it fails. After Close it returns [net.ErrClosed].
func (r *Runner) Listen(n discovery.Network) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return net.ErrClosed
	case r.server != nil:
		return errRunning
	}
	r.server, err = discovery.Listen(n)
	return err
}

// Serve follows a successful Listen. It serves until ctx ends or the runner is
// closed, and then returns nil, even if Close came first.
func (r *Runner) Serve(ctx context.Context, h http.Handler, ads ...ssdp.Advertisement) error {
	err := r.listening().Serve(ctx, h, ads...)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil
	}
	return err
}

// Addr returns the address listened on, which is invalid until Listen succeeds.
func (r *Runner) Addr() netip.AddrPort {
	if server := r.listening(); server != nil {
		return server.Addr()
	}
	return netip.AddrPort{}
}

// Close ends Serve and waits for its handlers. It may be repeated.
func (r *Runner) Close() error {
	r.mu.Lock()
	r.closed = true
	server := r.server
	r.mu.Unlock()
	if server == nil {
		return nil
	}
	return server.Close()
}

func (r *Runner) listening() *discovery.Server {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.server
}
