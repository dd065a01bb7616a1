package finder

import (
	"slices"
	"sync"
)

// A roster lists each TV once. A TV may advertise two devices, and only their
// endpoint shows that they are the same. The first to name an endpoint is
// listed, and the next takes over if it goes.
type roster[D any] struct {
	send func(kind string, dev D) // never waits

	mu         sync.Mutex
	byID       map[string]*entry[D]
	byEndpoint map[string][]*entry[D] // in order of arrival
}

// An entry is one device.
type entry[D any] struct {
	dev      D
	endpoint string
	listed   bool
}

func newRoster[D any](send func(kind string, dev D)) *roster[D] {
	return &roster[D]{send: send, byID: make(map[string]*entry[D]), byEndpoint: make(map[string][]*entry[D])}
}

// put records what is now known of a device.
func (r *roster[D]) put(id string, now Result[D]) {
	if now.Unrelated {
		r.remove(id)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.byID[id]
	if e == nil {
		e = new(entry[D])
		r.byID[id] = e
	}
	if e.endpoint != now.Endpoint {
		defer r.release(e, e.endpoint) // last, so that its successor is listed after its own news
		e.endpoint = now.Endpoint
		if e.endpoint != "" {
			r.byEndpoint[e.endpoint] = append(r.byEndpoint[e.endpoint], e)
		}
	}
	if e.endpoint == "" || r.byEndpoint[e.endpoint][0] == e {
		e.dev = now.Device
		r.list(e)
	} else {
		r.unlist(e)
		e.dev = now.Device
	}
}

// remove takes a device off the roster, if it is on it.
func (r *roster[D]) remove(id string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.byID[id]; e != nil {
		delete(r.byID, id)
		r.unlist(e)
		r.release(e, e.endpoint)
	}
}

// The methods below need the lock.

func (r *roster[D]) list(e *entry[D]) {
	kind := found
	if e.listed {
		kind = changed
	}
	e.listed = true
	r.send(kind, e.dev)
}

func (r *roster[D]) unlist(e *entry[D]) {
	if e.listed {
		e.listed = false
		r.send(lost, e.dev)
	}
}

// release leaves an endpoint to the other devices that name it.
func (r *roster[D]) release(e *entry[D], endpoint string) {
	rest := slices.DeleteFunc(r.byEndpoint[endpoint], func(other *entry[D]) bool { return other == e })
	if len(rest) == 0 {
		delete(r.byEndpoint, endpoint)
		return
	}
	r.byEndpoint[endpoint] = rest
	if !rest[0].listed {
		r.list(rest[0])
	}
}
