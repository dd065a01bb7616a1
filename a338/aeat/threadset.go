package aeat

import (
	"container/heap"
	"time"
)

// A threadSet keeps messages grouped into threads as they arrive, and finds the
// stale threads without looking at the others. The zero value is empty.
type threadSet struct {
	byName map[name]*group
	queue  groupQueue
}

// A group is a thread and the names in it. A name joins threads even if its own
// message has not arrived, as when two updates come before their alert.
type group struct {
	thread thread
	names  []name
	check  time.Time // it is not stale before
	index  int       // in the queue, or -1 while only a message can make it stale
}

func groupThreads(messages map[messageKey]*message) (s threadSet) {
	for _, m := range messages {
		s.add(m)
	}
	return s
}

// all yields each thread.
func (s *threadSet) all(yield func(thread) bool) {
	for n, g := range s.byName {
		if n == g.names[0] && !yield(g.thread) {
			return
		}
	}
}

// add takes a new message.
func (s *threadSet) add(m *message) {
	g := s.groupOf(m.name)
	if target, ok := m.target(); ok {
		g = s.merge(g, s.groupOf(target))
	}
	g.thread = append(g.thread, m)
	s.touch(m)
}

// touch notes that m has been heard, or has left the air.
func (s *threadSet) touch(m *message) {
	g := s.byName[m.name]
	g.check = m.heard.Add(linger)
	if g.index < 0 {
		heap.Push(&s.queue, g)
	} else {
		heap.Fix(&s.queue, g.index)
	}
}

// takeStale removes the threads that have settled and ended, and returns their
// messages.
func (s *threadSet) takeStale(now time.Time) (stale []*message) {
	for len(s.queue) > 0 && !s.queue[0].check.After(now) {
		g := heap.Pop(&s.queue).(*group)
		g.check = g.thread.settles()
		switch {
		case g.check.After(now):
			heap.Push(&s.queue, g)
		case g.thread.ended(now):
			stale = append(stale, g.thread...)
			for _, n := range g.names {
				delete(s.byName, n)
			}
		}
	}
	return stale
}

func (s *threadSet) groupOf(n name) *group {
	if s.byName == nil {
		s.byName = make(map[name]*group)
	}
	if s.byName[n] == nil {
		s.byName[n] = &group{names: []name{n}, index: -1}
	}
	return s.byName[n]
}

// merge moves the smaller of two groups into the larger, and returns that.
func (s *threadSet) merge(a, b *group) *group {
	if a == b {
		return a
	}
	if len(a.names) < len(b.names) {
		a, b = b, a
	}
	a.thread, a.names = append(a.thread, b.thread...), append(a.names, b.names...)
	for _, n := range b.names {
		s.byName[n] = a
	}
	if b.index >= 0 {
		heap.Remove(&s.queue, b.index)
	}
	return a
}

// A groupQueue is a heap of groups, the first to be checked first.
type groupQueue []*group

func (q *groupQueue) Len() int           { return len(*q) }
func (q *groupQueue) Less(i, j int) bool { return (*q)[i].check.Before((*q)[j].check) }

func (q *groupQueue) Swap(i, j int) {
	groups := *q
	groups[i], groups[j] = groups[j], groups[i]
	groups[i].index, groups[j].index = i, j
}

func (q *groupQueue) Push(x any) {
	g := x.(*group)
	g.index = len(*q)
	*q = append(*q, g)
}

func (q *groupQueue) Pop() any {
	last := len(*q) - 1
	g := (*q)[last]
	(*q)[last], g.index = nil, -1
	*q = (*q)[:last]
	return g
}
