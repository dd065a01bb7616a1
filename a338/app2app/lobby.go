package app2app

import (
	"net/netip"
	"slices"
)

// A side is one of the relay's two base URLs.
type side int

const (
	local side = iota
	remote
)

func (s side) other() side { return remote - s }

func (s side) String() string { return [...]string{"local", "remote"}[s] }

// A lobby holds the ends that have no partner yet, oldest first.
//
// An end takes its place before its handshake is answered, so that connections
// made one after another pair in that order. It pairs only once it has a
// connection, so that a failed handshake uses up nobody's partner.
type lobby [2][]*end

func (l *lobby) add(e *end) { l[e.side] = append(l[e.side], e) }

func (l *lobby) remove(e *end) {
	l[e.side] = slices.DeleteFunc(l[e.side], func(w *end) bool { return w == e })
}

// hasPartner reports whether a newcomer would find an end that no earlier
// arrival has a claim on.
func (l *lobby) hasPartner(e *end) bool {
	return l.count(e.side.other(), e.endpoint) > l.count(e.side, e.endpoint)
}

// surplus returns the end that must give way to e when its side is full: the
// newest of the host with the most, if that has two more than e's own.
func (l *lobby) surplus(e *end) (newest *end) {
	held := map[netip.Addr]int{}
	for _, w := range l[e.side] {
		held[w.host]++
		if newest == nil || held[w.host] >= held[newest.host] {
			newest = w
		}
	}
	if newest == nil || held[newest.host] < held[e.host]+2 {
		return nil
	}
	return newest
}

func (l *lobby) count(s side, at endpoint) (n int) {
	for _, e := range l[s] {
		if e.endpoint == at {
			n++
		}
	}
	return n
}

// takePair removes the oldest end of each side, if both are connected.
func (l *lobby) takePair(at endpoint) (pair [2]*end, ok bool) {
	for s, ends := range l {
		i := slices.IndexFunc(ends, func(e *end) bool { return e.endpoint == at })
		if i < 0 || ends[i].conn == nil {
			return pair, false
		}
		pair[s] = ends[i]
	}
	l.remove(pair[local])
	l.remove(pair[remote])
	return pair, true
}
