package dvbcss

import (
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/discovery"
)

// A roster lists each TV once. A TV may be one device for Application Management
// and another for DIAL, and only their CII endpoint shows that they are the same.
// The first to name an endpoint is listed, and the next takes over if it goes.
type roster struct {
	send func(Event) // never waits

	mu     sync.Mutex
	naming map[string][]*rosterEntry // by endpoint, in order of arrival
}

// A rosterEntry is one device. Its zero value is not on the roster.
type rosterEntry struct {
	dev    Device
	listed bool
}

func newRoster(send func(Event)) *roster {
	return &roster{send: send, naming: make(map[string][]*rosterEntry)}
}

// put records what is now known of a device.
func (r *roster) put(e *rosterEntry, dev Device) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if before := e.dev.CIIURL; before != dev.CIIURL {
		defer r.release(e, before)
		if dev.CIIURL != "" {
			r.naming[dev.CIIURL] = append(r.naming[dev.CIIURL], e)
		}
	}
	if dev.CIIURL == "" || r.naming[dev.CIIURL][0] == e {
		e.dev = dev
		r.list(e)
	} else {
		r.unlist(e)
		e.dev = dev
	}
}

// remove takes a device off the roster, if it is on it.
func (r *roster) remove(e *rosterEntry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unlist(e)
	r.release(e, e.dev.CIIURL)
	e.dev = Device{}
}

// The methods below need the lock.

func (r *roster) list(e *rosterEntry) {
	kind := discovery.Found
	if e.listed {
		kind = discovery.Changed
	}
	e.listed = true
	r.send(Event{kind, e.dev})
}

func (r *roster) unlist(e *rosterEntry) {
	if e.listed {
		e.listed = false
		r.send(Event{discovery.Lost, e.dev})
	}
}

// release leaves an endpoint to the other devices that name it.
func (r *roster) release(e *rosterEntry, endpoint string) {
	rest := slices.DeleteFunc(r.naming[endpoint], func(other *rosterEntry) bool { return other == e })
	if len(rest) == 0 {
		delete(r.naming, endpoint)
		return
	}
	r.naming[endpoint] = rest
	if !rest[0].listed {
		r.list(rest[0])
	}
}
