// Package budget bounds the bytes that wait in all of a device's queues
// together. A limit for each queue does not bound the process, since one peer
// can open many.
//
// Each queue has an [Account]. When the accounts together pass the limit, the
// host that holds the most is cut off, its largest account first. Bytes that
// several queues share count once, and each bears an equal part of them.
package budget

import (
	"context"
	"net/netip"
	"sync"
)

// Default is the limit of a budget for which none is given.
const Default = 32 << 20

// A Budget is a number of bytes that accounts share.
type Budget struct {
	limit int

	mu       sync.Mutex
	used     int
	blocks   map[block]int // how many accounts hold each
	accounts map[*Account]struct{}
}

// A block identifies a slice, so that queues are seen to share it.
type block struct {
	first *byte
	size  int
}

// New returns a budget of limit bytes, or of [Default] if limit is not positive.
func New(limit int) *Budget {
	if limit <= 0 {
		limit = Default
	}
	return &Budget{limit: limit, blocks: map[block]int{}, accounts: map[*Account]struct{}{}}
}

type contextKey struct{}

// With returns a context that carries b to the endpoints of a server.
func With(ctx context.Context, b *Budget) context.Context {
	return context.WithValue(ctx, contextKey{}, b)
}

// From returns the budget that ctx carries, or nil.
func From(ctx context.Context) *Budget {
	b, _ := ctx.Value(contextKey{}).(*Budget)
	return b
}

// Used returns the bytes that the accounts hold.
func (b *Budget) Used() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.used
}

// Open returns an account for a queue of host, which must be closed. If the
// account has to give way it is closed, and cutOff runs in a goroutine of its
// own; cutOff must free the queue without waiting for the peer. A nil budget
// returns a nil account.
func (b *Budget) Open(host netip.Addr, cutOff func()) *Account {
	if b == nil {
		return nil
	}
	a := &Account{budget: b, host: host, cutOff: cutOff}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.accounts[a] = struct{}{}
	return a
}

// enforce cuts accounts off if the budget is overdrawn. It makes some room to
// spare, so that the next message does not weigh every queue again.
func (b *Budget) enforce() {
	if b.used <= b.limit {
		return
	}
	accounts, hosts := map[*Account]int{}, map[netip.Addr]int{}
	for a := range b.accounts {
		if weight := a.weight(); weight > 0 {
			accounts[a] = weight
			hosts[a.host] += weight
		}
	}
	for len(accounts) > 0 && b.used > b.limit-b.limit/16 {
		var loser *Account
		most, largest := 0, 0
		for a, weight := range accounts {
			if held := hosts[a.host]; held > most || held == most && weight > largest {
				loser, most, largest = a, held, weight
			}
		}
		hosts[loser.host] -= largest
		delete(accounts, loser)
		loser.close()
		go loser.cutOff()
	}
}
