package jsonrpc

import "sync"

// An entry is a message or a barrier in a queue.
type entry struct {
	outgoing
	isBarrier  bool
	prev, next *entry
}

var entries = sync.Pool{New: func() any { return new(entry) }}

// A queue is a doubly linked list. It reuses its entries, since container/list
// would make two allocations for each message.
type queue struct{ front, back *entry }

// insert puts m ahead of next, or at the back if next is nil.
func (q *queue) insert(m outgoing, next *entry) *entry {
	e := entries.Get().(*entry)
	*e = entry{outgoing: m, prev: *q.linkBack(next), next: next}
	*q.linkForward(e.prev), *q.linkBack(next) = e, e
	return e
}

// remove takes e out and returns its message. e must not be used again.
func (q *queue) remove(e *entry) outgoing {
	m := e.outgoing
	*q.linkForward(e.prev), *q.linkBack(e.next) = e.next, e.prev
	*e = entry{}
	entries.Put(e)
	return m
}

// linkForward returns the link to what follows e; nil stands before the front.
func (q *queue) linkForward(e *entry) **entry {
	if e == nil {
		return &q.front
	}
	return &e.next
}

// linkBack returns the link to what precedes e; nil stands after the back.
func (q *queue) linkBack(e *entry) **entry {
	if e == nil {
		return &q.back
	}
	return &e.prev
}
