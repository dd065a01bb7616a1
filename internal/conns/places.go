package conns

import (
	"container/list"
	"net/netip"
	"sync"
)

// Reason tells a peer why it has lost its place.
const Reason = "this host has too many connections"

// Places shares a limited number of places, such as WebSockets or uploads,
// among hosts. One host may have them all until another wants one. The zero
// value is ready to use.
type Places struct {
	// KeepLoopback means that a host on loopback never loses a place.
	KeepLoopback bool

	mu    sync.Mutex
	hosts byHost // of *Place, oldest first
}

// A Place is held from [Places.Take] until [Place.Leave], or until it is lost.
type Place struct {
	of     *Places
	host   netip.Addr
	ending sync.WaitGroup

	// Guarded by the lock of the Places.
	entry *list.Element // nil once left or lost
	end   func()
}

// Take returns a place for host, or nil if it must be refused. When limit places
// are taken, the host with the most loses its newest, provided that it is then
// left with no fewer than the newcomer, so two hosts never oust each other in turn.
func (s *Places) Take(host netip.Addr, limit int) *Place {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.hosts.total >= limit {
		most := s.hosts.most(s.KeepLoopback)
		if most == nil || most.Len() < s.hosts.count(host)+2 {
			return nil
		}
		loser, _ := most.Back().Value.(*Place)
		loser.vacate()
		if loser.end != nil {
			loser.ending.Go(loser.end)
		}
	}
	p := &Place{of: s, host: host}
	p.entry = s.hosts.add(host, p)
	return p
}

// Len returns the number of places that are taken.
func (s *Places) Len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hosts.total
}

// OnLoss has end run, in a goroutine of its own, if the place is or has been
// lost. It may be called once, before Leave.
func (p *Place) OnLoss(end func()) {
	p.of.mu.Lock()
	defer p.of.mu.Unlock()
	p.end = end
	if p.entry == nil {
		p.ending.Go(end)
	}
}

// Leave gives the place up. If it was lost, Leave waits for the function given
// to OnLoss, which therefore never runs afterwards.
func (p *Place) Leave() {
	p.of.mu.Lock()
	p.vacate()
	p.of.mu.Unlock()
	p.ending.Wait()
}

func (p *Place) vacate() {
	if p.entry != nil {
		p.of.hosts.remove(p.host, p.entry)
		p.entry = nil
	}
}
