// Package meter keeps one role's counters and its list of companions. The role
// puts its meter in the context of each request, where the layers that the roles
// share find it.
package meter

import (
	"context"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen"
)

// A Kind names a field of [secondscreen.Counters].
type Kind int

// The kinds of thing that are counted.
const (
	Sent Kind = iota
	Confirmed
	Launched
	CutOff
	Refused
	kinds
)

// A Meter is safe for concurrent use. The zero value is ready, and a nil one
// ignores Count and List.
type Meter struct {
	counts [kinds]atomic.Uint64

	mu      sync.Mutex
	entries []*entry // oldest first
}

type entry struct {
	secondscreen.Companion
	topics func() []string
}

type key struct{}

// Context returns a context in which [From] finds m.
func (m *Meter) Context(ctx context.Context) context.Context { return context.WithValue(ctx, key{}, m) }

// Request returns r with m in its context.
func (m *Meter) Request(r *http.Request) *http.Request { return r.WithContext(m.Context(r.Context())) }

// From returns the meter in ctx, or nil.
func From(ctx context.Context) *Meter {
	m, _ := ctx.Value(key{}).(*Meter)
	return m
}

// Count adds one to a counter. It takes no lock.
func (m *Meter) Count(k Kind) {
	if m != nil {
		m.counts[k].Add(1)
	}
}

// Counters returns the counters.
func (m *Meter) Counters() secondscreen.Counters {
	return secondscreen.Counters{
		Sent: m.counts[Sent].Load(), Confirmed: m.counts[Confirmed].Load(), Launched: m.counts[Launched].Load(),
		CutOff: m.counts[CutOff].Load(), Refused: m.counts[Refused].Load(),
	}
}

// List adds a companion until remove is called. addr is in the form of
// [http.Request.RemoteAddr]. topics gives its subscriptions of the moment, and
// is called with no lock held.
func (m *Meter) List(protocol, addr string, topics func() []string) (remove func()) {
	if m == nil {
		return func() {}
	}
	e := &entry{secondscreen.Companion{Addr: Addr(addr), Protocol: protocol, Since: time.Now()}, topics}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries = append(m.entries, e)
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.entries = slices.DeleteFunc(m.entries, func(other *entry) bool { return other == e })
	}
}

// Topics returns the argument of [Meter.List] for subscriptions that never change.
func Topics(topics ...string) func() []string { return func() []string { return topics } }

// Addr parses a remote address. It is zero if that is not an IP address and port.
func Addr(addr string) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr)
	return netip.AddrPortFrom(parsed.Addr().Unmap(), parsed.Port())
}

// Companions returns those that are listed, oldest first. Entries with the same
// address, port and protocol are one companion.
func (m *Meter) Companions() []secondscreen.Companion {
	m.mu.Lock()
	entries := slices.Clone(m.entries)
	m.mu.Unlock()
	var list []secondscreen.Companion
	for _, e := range entries {
		i := 0
		for i < len(list) && (list[i].Addr != e.Addr || list[i].Protocol != e.Protocol) {
			i++
		}
		if i == len(list) {
			list = append(list, e.Companion)
		}
		topics := slices.Concat(list[i].Subscriptions, e.topics())
		slices.Sort(topics)
		list[i].Subscriptions = slices.Compact(topics)
	}
	return list
}
