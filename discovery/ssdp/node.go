package ssdp

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/droplog"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A Stream delivers values in order; see [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// ErrOverflow ends a stream whose reader fell too far behind, or a search that
// found more than 8,192 services.
var ErrOverflow = stream.ErrOverflow

var errClosed = fmt.Errorf("ssdp: %w", net.ErrClosed)

// inboxSize is how many datagrams wait to be handled before the rest wait in
// the system's buffers.
const inboxSize = 256

// Config says where a [Node] speaks, and to whom.
type Config struct {
	// Interfaces names the interfaces to use, which need not exist yet. The
	// default is loopback and every interface that can carry multicast.
	Interfaces []string

	// Groups are the multicast groups to use. The default is
	// 239.255.255.250:1900 and [ff02::c]:1900.
	Groups []netip.AddrPort

	// AllowSender decides whose datagrams are heeded. It gets an address
	// without a zone, and must not block or call the Node. The default allows
	// link-local senders and those in a subnet of the receiving interface.
	AllowSender func(netip.Addr) bool

	// Logger is told of each socket that cannot be opened and each named
	// interface that is absent or down, once until it has worked again. It is
	// also told why a datagram is dropped: as a warning if it is a reply from a
	// sender that is not allowed, and otherwise at the debug level. For each reason
	// that is one line a minute a sender, for 16 senders. The default is silence.
	Logger *slog.Logger

	// Stack has the interfaces and opens the sockets. The default is the
	// operating system.
	Stack Stack
}

// A Stack is a network stack that stands in for the operating system's, such as
// one in memory. Only this module implements it, so its methods may change.
type Stack = netif.Stack

// A Node advertises, searches and watches over one set of sockets. Its methods
// are safe for concurrent use.
type Node struct {
	cfg   Config
	drops droplog.Log
	inbox chan datagram
	stop  context.CancelFunc // ends scanning and dispatching
	done  <-chan struct{}
	loops sync.WaitGroup // scanner, dispatcher and readers
	jobs  sync.WaitGroup // one for each task
	close func()

	resumed signal

	// The scanner owns these.
	conns   map[connKey]*netif.KeptConn
	failing map[connKey]bool

	mu         sync.Mutex
	closed     bool
	links      []*link           // replaced whole, never modified
	interfaces []netif.Interface // all of the machine's
	tasks      map[*task]bool
	lastBootID uint32
}

// Listen opens a Node. It fails if the interfaces cannot be listed, but succeeds
// even if none is usable, and takes up each one within seconds of its becoming so.
// Where another program holds
// the group's port and will not share it, the Node searches and announces, but
// hears neither searches nor announcements until the port is free.
func Listen(cfg Config) (*Node, error) {
	cfg.Stack = netif.OrSystem(cfg.Stack)
	cfg.Interfaces = slices.Clone(cfg.Interfaces)
	cfg.Logger = redact.Logger(cfg.Logger)
	var err error
	if cfg.Groups, err = checkGroups(cfg.Groups); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	n := &Node{
		cfg: cfg, stop: stop, done: ctx.Done(),
		drops: droplog.Log{Logger: cfg.Logger},
		inbox: make(chan datagram, inboxSize),
		tasks: make(map[*task]bool),

		resumed: make(signal, 1),
	}
	n.close = sync.OnceFunc(n.shutDown)
	changed := netif.Changes(cfg.Stack).Next()
	if err := n.scan(); err != nil {
		stop()
		return nil, fmt.Errorf("ssdp: %w", err)
	}
	n.loops.Go(func() { n.keepScanning(changed) })
	n.loops.Go(n.dispatch)
	return n, nil
}

func checkGroups(given []netip.AddrPort) ([]netip.AddrPort, error) {
	if len(given) == 0 {
		return []netip.AddrPort{
			netip.MustParseAddrPort("239.255.255.250:1900"),
			netip.MustParseAddrPort("[ff02::c]:1900"),
		}, nil
	}
	var groups []netip.AddrPort
	for _, g := range given {
		if !g.Addr().IsMulticast() || g.Port() == 0 {
			return nil, fmt.Errorf("ssdp: group %v is not a multicast address and port", g)
		}
		g = netip.AddrPortFrom(bare(g.Addr()), g.Port())
		if !slices.Contains(groups, g) {
			groups = append(groups, g)
		}
	}
	return groups, nil
}

// bare returns addr as it is compared and written: unmapped, with no zone.
func bare(addr netip.Addr) netip.Addr { return addr.Unmap().WithZone("") }

// Resume tells the Node that the application was suspended, or that the network
// has changed. It opens its sockets afresh, and then announces and searches again.
// Resume does not wait for that.
func (n *Node) Resume() { n.resumed.raise() }

// Close withdraws every advertisement, ends every stream with an error that
// matches [net.ErrClosed], and waits for the Node's goroutines. It may be
// repeated, and always returns nil.
func (n *Node) Close() error {
	n.close()
	return nil
}

func (n *Node) shutDown() {
	n.mu.Lock()
	n.closed = true
	for t := range n.tasks {
		t.cancel(errClosed)
	}
	n.mu.Unlock()
	n.jobs.Wait() // advertisers need the sockets to send their byebye messages
	n.stop()
	n.loops.Wait()
}
