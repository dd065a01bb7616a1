package screen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/budget"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/gated"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	maxPeersPerHost = 32
	maxUnsent       = 4 << 20 // bytes, for each peer
	maxPacket       = 32 << 10
	peerTimeout     = 30 * time.Second // for a peer to take what is queued
	lingerTimeout   = time.Second      // the same, once the application has ended
)

// twoWayProtocol names the service in the trace and in the list of companions.
const twoWayProtocol = "two-way"

// ErrNoPeer reports an address from which no second screen is connected.
var ErrNoPeer = errors.New("screen: no such peer")

// A Packet is some bytes from a second screen. TCP keeps their order, but not
// the boundaries between the sender's writes.
type Packet struct {
	From netip.AddrPort
	Data []byte
}

// SetStatus says whether the running application is prepared for two-way
// communication (A/105 7.3, setStatusYes and setStatusNo). Second screens can
// connect only while it is. When it no longer is, or stops running, they get a
// second to take what was sent and are disconnected.
func (r *Receiver) SetStatus(prepared bool) error {
	return r.forApp(func() error { return r.setStatus(prepared) })
}

// Receive waits for bytes from any second screen (A/105 7.3, onBytesReceived).
// A sender waits for as long as nobody receives, so a flood loses nothing and
// crowds out no other peer.
func (r *Receiver) Receive(ctx context.Context) (Packet, error) {
	select {
	case p := <-r.peers.received:
		return p, nil
	case <-r.peers.closed:
		return Packet{}, errReceiverClosed
	case <-ctx.Done():
		return Packet{}, ctx.Err()
	}
}

// Send queues a copy of data for a second screen (A/105 7.3, sendBytes), and never
// waits. A peer that would be more than 4 MiB behind is disconnected, and Send
// returns [ErrOverflow]. So is one whose host holds the most when all the queues
// together pass the network's MaxQueued.
func (r *Receiver) Send(to netip.AddrPort, data []byte) error { return r.peers.send(to, data) }

// Peers returns the addresses of the second screens that are connected, sorted.
func (r *Receiver) Peers() []netip.AddrPort {
	r.peers.mu.Lock()
	defer r.peers.mu.Unlock()
	return slices.SortedFunc(maps.Keys(r.peers.byAddr), netip.AddrPort.Compare)
}

// A peerTable holds the connections of the Two-Way Communications service.
type peerTable struct {
	received chan Packet
	closed   chan struct{}
	running  sync.WaitGroup
	limit    int
	budget   atomic.Pointer[budget.Budget] // the server's, once a subscriber has come
	meter    *meter.Meter
	log      *slog.Logger

	mu       sync.Mutex
	prepared bool
	byAddr   map[netip.AddrPort]*peer
}

type peer struct {
	addr netip.AddrPort
	conn net.Conn
	wake chan struct{} // there is something to write
	gone chan struct{} // closed when the peer leaves the table

	account *budget.Account
	unlist  func()

	// Guarded by the table's lock.
	queued []byte
	unsent int // queued, or being written
}

func newPeerTable() *peerTable {
	t := &peerTable{received: make(chan Packet), closed: make(chan struct{}), limit: conns.TwoWay.Limit(), byAddr: map[netip.AddrPort]*peer{}}
	t.budget.Store(budget.New(0))
	return t
}

// add reports whether conn has become a peer's. The peer is disconnected when any
// of the allowed contexts ends.
func (t *peerTable) add(conn net.Conn, allowed ...context.Context) bool {
	addr := addrPortOf(conn.RemoteAddr())
	t.mu.Lock()
	defer t.mu.Unlock()
	sameHost := 0
	for other := range t.byAddr {
		if other.Addr() == addr.Addr() {
			sameHost++
		}
	}
	if !t.prepared || len(t.byAddr) >= t.limit || sameHost >= min(maxPeersPerHost, t.limit/2) || t.byAddr[addr] != nil {
		return false
	}
	for _, ctx := range allowed {
		conn = gated.Conn(ctx, conn)
	}
	p := &peer{addr: addr, conn: conn, wake: make(chan struct{}, 1), gone: make(chan struct{})}
	p.account = t.budget.Load().Open(addr.Addr(), func() {
		t.cutOff(p)
		_ = conn.Close()
	})
	t.byAddr[addr] = p
	p.unlist = t.meter.List(twoWayProtocol, addr.String(), meter.Topics())
	t.running.Go(func() {
		// The reader may be waiting for Receive, and not notice that conn has closed.
		for _, ctx := range allowed {
			stop := context.AfterFunc(ctx, func() { t.drop(p) })
			defer stop()
		}
		t.read(p)
	})
	t.running.Go(func() { t.write(p) })
	return true
}

func (t *peerTable) read(p *peer) {
	defer t.drop(p)
	buf := make([]byte, maxPacket)
	for {
		n, err := p.conn.Read(buf)
		if n > 0 {
			trace.Packet(t.log, trace.In, twoWayProtocol, p.addr, buf[:n])
			select {
			case t.received <- Packet{From: p.addr, Data: bytes.Clone(buf[:n])}:
			case <-p.gone:
				return
			}
		}
		if err != nil {
			return
		}
	}
}

func (t *peerTable) write(p *peer) {
	defer p.account.Close()
	defer p.conn.Close()
	defer t.drop(p)
	for last := false; !last; {
		select {
		case <-p.wake:
		case <-p.gone:
			last = true
		}
		t.mu.Lock()
		data := p.queued
		p.queued = nil
		if t.byAddr[p.addr] == p { // otherwise remove has set the last deadline
			_ = p.conn.SetWriteDeadline(time.Now().Add(peerTimeout))
		}
		t.mu.Unlock()
		if len(data) == 0 {
			continue
		}
		trace.Packet(t.log, trace.Out, twoWayProtocol, p.addr, data)
		if _, err := p.conn.Write(data); err != nil {
			if errors.Is(err, os.ErrDeadlineExceeded) {
				t.cutOff(p)
			}
			return
		}
		t.mu.Lock()
		p.unsent -= len(data)
		t.mu.Unlock()
		p.account.Release(nil, len(data))
	}
}

func (t *peerTable) send(to netip.AddrPort, data []byte) error {
	select {
	case <-t.closed:
		return errReceiverClosed
	default:
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.byAddr[netip.AddrPortFrom(to.Addr().Unmap(), to.Port())]
	if p == nil {
		return fmt.Errorf("%w: %v", ErrNoPeer, to)
	}
	if len(data) > maxUnsent-p.unsent || !p.account.Hold(nil, len(data)) {
		t.meter.Count(meter.CutOff)
		t.remove(p, 0)
		return fmt.Errorf("screen: send to %v: %w", to, stream.ErrOverflow)
	}
	p.queued = append(p.queued, data...)
	p.unsent += len(data)
	select {
	case p.wake <- struct{}{}:
	default:
	}
	return nil
}

func (t *peerTable) drop(p *peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.remove(p, lingerTimeout)
}

// cutOff drops a peer that has fallen behind.
func (t *peerTable) cutOff(p *peer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byAddr[p.addr] == p {
		t.meter.Count(meter.CutOff)
	}
	t.remove(p, lingerTimeout)
}

// remove takes p out of the table, if it is there, and gives its writer a while
// to finish and close the connection. The caller holds the lock.
func (t *peerTable) remove(p *peer, linger time.Duration) {
	if t.byAddr[p.addr] == p {
		delete(t.byAddr, p.addr)
		p.unlist()
		_ = p.conn.SetWriteDeadline(time.Now().Add(linger))
		close(p.gone)
	}
}

func (t *peerTable) setPrepared(prepared bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.prepared = prepared
	if !prepared {
		for _, p := range t.byAddr {
			t.remove(p, lingerTimeout)
		}
	}
}

// close may be called once, and setPrepared not after it.
func (t *peerTable) close() {
	close(t.closed)
	t.setPrepared(false)
	t.running.Wait()
}

// addrPortOf returns a TCP address unmapped, or zero if it is none.
func addrPortOf(a net.Addr) netip.AddrPort {
	if a == nil {
		return netip.AddrPort{}
	}
	ap, _ := netip.ParseAddrPort(a.String())
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}
