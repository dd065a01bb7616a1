package main

import "sync"

var receivers = handles{open: make(map[uint64]*receiver)}

// handles numbers the receivers. No number is used twice, so a stale handle
// names nothing.
type handles struct {
	mu   sync.Mutex
	last uint64
	open map[uint64]*receiver
}

func (h *handles) add(r *receiver) uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.last++
	h.open[h.last] = r
	return h.last
}

// use returns a receiver, or nil. It stays open until calls.Done is called.
func (h *handles) use(handle uint64) *receiver {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := h.open[handle]
	if r != nil {
		r.calls.Add(1)
	}
	return r
}

// remove returns a receiver, or nil. No further call can use it.
func (h *handles) remove(handle uint64) *receiver {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := h.open[handle]
	delete(h.open, handle)
	return r
}
