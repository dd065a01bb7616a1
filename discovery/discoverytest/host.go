package discoverytest

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/store"
)

// A Host is a machine that runs a [discovery.Host].
type Host struct {
	*Machine

	cfg           discovery.HostConfig
	join          func(*discovery.Host) error
	subscriptions subscriptions

	mu      sync.Mutex      // held for a whole restart
	running *discovery.Host // nil while the host is off
	port    uint16
}

// NewHost connects a machine, starts a host on it, and returns once that answers
// searches. The caller must close it.
//
// At each start, join is given a new [discovery.Host], and makes the roles with
// it in their configuration. It must not call the methods of this Host.
//
// Of cfg.Network, only TLS is used. Without a Store the host gets one in memory,
// so that it keeps its identity across a restart.
func (l *LAN) NewHost(cfg discovery.HostConfig, join func(*discovery.Host) error) (*Host, error) {
	h := &Host{Machine: l.NewMachine(), cfg: cfg, join: join}
	h.cfg.Network = discovery.Network{Stack: tracedStack{h.process, &h.subscriptions}, TLS: cfg.Network.TLS}
	if cfg.Store == nil {
		h.cfg.Store = store.Memory()
	}
	if err := h.Restart(); err != nil {
		return nil, err
	}
	return h, nil
}

// Restart closes the host, unless it is closed, and starts it anew on another
// port. The roles lose all that is not in the Store. For a restart that nobody is
// told of in advance, take the link down first.
func (h *Host) Restart() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.stop(); err != nil {
		return err
	}
	host, err := discovery.NewHost(h.cfg)
	if err != nil {
		return fmt.Errorf("discoverytest: %w", err)
	}
	if err = h.join(host); err == nil {
		err = host.Start()
	}
	if err != nil {
		return fmt.Errorf("discoverytest: start the host: %w", errors.Join(err, host.Close()))
	}
	h.running, h.port = host, host.Addr().Port()
	return nil
}

// Close closes the host and its roles. It may be repeated. The machine stays on
// the LAN, and [Host.Restart] switches the host on again.
func (h *Host) Close() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.stop()
}

func (h *Host) stop() error {
	if h.running == nil {
		return nil
	}
	err := h.running.Close()
	h.running = nil
	h.subscriptions.clear()
	if err != nil {
		return fmt.Errorf("discoverytest: close the host: %w", err)
	}
	return nil
}

// URL returns the host's base URL, such as "http://192.0.2.1:32768". It changes
// with each restart and each move.
func (h *Host) URL() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	scheme := "http://"
	if h.cfg.Network.TLS != nil {
		scheme = "https://"
	}
	return scheme + netip.AddrPortFrom(h.Addr(), h.port).String()
}

// WaitSubscribed waits until a role has granted a subscription to topic, so that
// what the test publishes next reaches the subscriber. Each subscription satisfies
// one call: call it twice for two phones, and again once a phone has had to
// reconnect. Those from before the last restart do not count.
//
// The topic of a UPnP service is its service type, and
// docs/testing.md lists the others. If ctx ends first, the error names the topics
// that would have satisfied the call.
func (h *Host) WaitSubscribed(ctx context.Context, topic string) error {
	return h.subscriptions.take(ctx, topic)
}
