package pd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

var errClosed = fmt.Errorf("pd: %w", net.ErrClosed)

// A Device is an A/338 Primary Device. Its methods may be called concurrently.
type Device struct {
	cfg         Config
	description *upnp.Description
	routes      http.Handler
	rpc         *jsonrpc.Server

	// mu makes a change of state and its notification one step, so that every
	// companion sees changes in the same order. Nothing under it waits for a peer.
	mu          sync.Mutex
	closed      bool
	server      *discovery.Server // set by Run
	sessions    map[*jsonrpc.Conn]*session
	subscribers map[a338.MsgType]map[*session]bool
	service     string
	guide       []a338.GuideURL // replaced, never modified
	alerts      alerts
	player      player
	waker       waker
}

// New returns a Device with no service, no alerts and an idle player. It opens
// no socket: call [Device.Run], or mount it on a server of your own.
func New(cfg Config) (*Device, error) {
	if err := cfg.complete(); err != nil {
		return nil, fmt.Errorf("pd: %w", err)
	}
	d := &Device{
		cfg:         cfg,
		description: describe(cfg),
		sessions:    make(map[*jsonrpc.Conn]*session),
		subscribers: make(map[a338.MsgType]map[*session]bool),
		player:      player{set: Playback{State: a338.Idle, Rate: 1}},
	}
	d.rpc = jsonrpc.NewServer(jsonrpc.ServerConfig{
		Config:      jsonrpc.Config{Handler: d.methods(), Logger: cfg.Logger},
		MaxConns:    cfg.MaxCompanions,
		AllowOrigin: func(*http.Request) bool { return true }, // Config.Access has decided.
		OnConnect:   d.openSession,
		OnClose:     d.closeSession,
	})
	var err error
	if d.routes, err = d.newRoutes(); err != nil {
		return nil, errors.Join(fmt.Errorf("pd: %w", err), d.Close())
	}
	return d, nil
}

// Run serves and advertises the device on [Config.Network] until ctx ends or
// the device is closed. It then closes the device and returns nil. If it cannot
// listen, it returns the cause and may be tried again.
func (d *Device) Run(ctx context.Context) error {
	server, err := d.listen()
	if err != nil {
		return err
	}
	err = server.Serve(ctx, d, d.Advertisements()...)
	if err != nil && !d.isClosed() {
		return errors.Join(fmt.Errorf("pd: %w", err), d.Close())
	}
	return d.Close()
}

func (d *Device) listen() (*discovery.Server, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.closed:
		return nil, errClosed
	case d.server != nil:
		return nil, errors.New("pd: already running")
	}
	server, err := discovery.Listen(d.cfg.Network)
	if err != nil {
		return nil, fmt.Errorf("pd: %w", err)
	}
	d.server = server
	return server, nil
}

// Close ends [Device.Run] and disconnects the companions. It may be repeated.
// Since it waits for running handlers, a handler must not call it.
func (d *Device) Close() error {
	d.mu.Lock()
	d.closed = true
	d.scheduleTick()
	server := d.server
	d.mu.Unlock()

	var err error
	if server != nil {
		err = server.Close()
	}
	if err = errors.Join(err, d.rpc.Close()); err != nil {
		return fmt.Errorf("pd: %w", err)
	}
	return nil
}

func (d *Device) isClosed() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.closed
}

// update runs change under the lock, unless the device is closed.
func (d *Device) update(change func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return errClosed
	}
	return change()
}
