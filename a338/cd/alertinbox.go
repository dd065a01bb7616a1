package cd

import (
	"encoding/json"
	"sync"
)

// A report is one notification or answer on its way through an [alertFeed].
type report struct {
	link   *link
	params json.RawMessage // of a notification, until list is read from them
	list   *alertList

	// For a notification, once the TV has been asked what it meant:
	asked   bool
	whole   bool       // it is the TV's whole table
	current *alertList // otherwise the answer, or nil if there was none

	// For an answer:
	done      chan struct{} // closed once it is applied
	overtaken bool          // a notification came while it was awaited
}

// An alertInbox passes reports, in order, to the goroutine of an [alertFeed].
type alertInbox struct {
	ready chan struct{} // holds a token when there may be reports

	mu      sync.Mutex
	reports []*report
	size    int
	heard   uint64 // how many notifications have come
}

// notify adds a notification, and reports whether there was room.
func (in *alertInbox) notify(l *link, params json.RawMessage) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.size += len(params)
	if in.size > maxBacklogBytes {
		return false
	}
	in.heard++
	in.add(&report{link: l, params: params})
	return true
}

// count returns how many notifications have come.
func (in *alertInbox) count() uint64 {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.heard
}

// answer adds the answer to a query that was made when count gave heard. The
// channel is closed once it is applied.
func (in *alertInbox) answer(l *link, list *alertList, heard uint64) <-chan struct{} {
	in.mu.Lock()
	defer in.mu.Unlock()
	r := &report{link: l, list: list, done: make(chan struct{}), overtaken: heard != in.heard}
	in.add(r)
	return r.done
}

func (in *alertInbox) add(r *report) {
	in.reports = append(in.reports, r)
	signal(in.ready)
}

// take empties the inbox.
func (in *alertInbox) take() []*report {
	in.mu.Lock()
	defer in.mu.Unlock()
	reports := in.reports
	in.reports, in.size = nil, 0
	return reports
}

// signal puts a token in ch, unless it holds one.
func signal(ch chan<- struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}
