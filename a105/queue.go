package a105

import (
	"container/heap"
	"time"
)

// A queue is a heap of entries, earliest first. Media Time wraps, so times are
// compared by their distance from origin, which is kept near the present.
type queue struct {
	entries []*entry
	origin  time.Duration
}

func (q *queue) sort(origin time.Duration) {
	q.origin = origin
	for i, en := range q.entries {
		en.index = i
	}
	heap.Init(q)
}

func (q *queue) Len() int { return len(q.entries) }

func (q *queue) Less(i, j int) bool {
	a, b := q.entries[i], q.entries[j]
	if a.trigger.EventTime == b.trigger.EventTime {
		return a.order < b.order
	}
	return ahead(a.trigger.EventTime, q.origin) < ahead(b.trigger.EventTime, q.origin)
}

func (q *queue) Swap(i, j int) {
	q.entries[i], q.entries[j] = q.entries[j], q.entries[i]
	q.entries[i].index, q.entries[j].index = i, j
}

func (q *queue) Push(x any) {
	en := x.(*entry)
	en.index = len(q.entries)
	q.entries = append(q.entries, en)
}

func (q *queue) Pop() any {
	last := len(q.entries) - 1
	en := q.entries[last]
	q.entries[last] = nil
	q.entries = q.entries[:last]
	return en
}
