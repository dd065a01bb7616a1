package budget

import "net/netip"

// minShared is the size below which a slice is not worth tracking, and counts
// in full for each queue.
const minShared = 128

// An Account is what one queue holds of a [Budget]. Its methods never wait for
// a peer and call nothing of the caller's, so they may run under any lock. A nil
// account has no limit.
type Account struct {
	budget *Budget
	host   netip.Addr
	cutOff func()

	// Guarded by the budget's lock.
	own    int           // bytes that are not shared
	blocks map[block]int // how many times each is held
	closed bool
}

// Hold charges for data, which other accounts may hold too, and for own further
// bytes. It reports false if the account is closed, perhaps by this very call.
func (a *Account) Hold(data []byte, own int) bool {
	if a == nil {
		return true
	}
	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if a.closed {
		return false
	}
	if len(data) < minShared {
		own += len(data)
	} else {
		a.share(block{&data[0], len(data)})
	}
	a.own += own
	b.used += own
	b.enforce()
	return !a.closed
}

// Release undoes a Hold of the same slice. It does nothing to a closed account.
func (a *Account) Release(data []byte, own int) {
	if a == nil {
		return
	}
	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if a.closed {
		return
	}
	if len(data) < minShared {
		own += len(data)
	} else if k := (block{&data[0], len(data)}); a.blocks[k] > 1 {
		a.blocks[k]--
	} else if a.blocks[k] == 1 {
		a.unshare(k)
	}
	a.own -= own
	b.used -= own
}

// Close releases all that the account holds. It may be repeated.
func (a *Account) Close() {
	if a == nil {
		return
	}
	a.budget.mu.Lock()
	defer a.budget.mu.Unlock()
	a.close()
}

func (a *Account) close() {
	for k := range a.blocks {
		a.unshare(k)
	}
	a.budget.used -= a.own
	a.own, a.blocks, a.closed = 0, nil, true
	delete(a.budget.accounts, a)
}

func (a *Account) share(k block) {
	if a.blocks == nil {
		a.blocks = map[block]int{}
	}
	a.blocks[k]++
	if a.blocks[k] > 1 {
		return
	}
	b := a.budget
	b.blocks[k]++
	if b.blocks[k] == 1 {
		b.used += k.size
	}
}

func (a *Account) unshare(k block) {
	delete(a.blocks, k)
	b := a.budget
	b.blocks[k]--
	if b.blocks[k] == 0 {
		delete(b.blocks, k)
		b.used -= k.size
	}
}

// weight returns the account's own bytes and its part of the shared ones.
func (a *Account) weight() int {
	weight := a.own
	for k := range a.blocks {
		weight += 1 + k.size/a.budget.blocks[k]
	}
	return weight
}
