package main

import (
	"context"
	"errors"
	"slices"
	"sync"
)

// maxPrompts is how many questions may wait for the viewer. One more is a no,
// unless it is about a notification.
const maxPrompts = 16

// A prompt is a yes-or-no question on the TV page, or a notice to dismiss.
type prompt struct {
	ID       int    `json:"id"`
	Question string `json:"question"`
	Detail   string `json:"detail"` // from the broadcast
	Notice   bool   `json:"notice"`

	// pastLimit marks a notification's prompt, for which a no is final. Package
	// notify makes only one at a time, so there is always room for it.
	pastLimit bool
	answer    chan bool
}

// prompts are the questions that wait for the viewer, oldest first.
type prompts struct {
	mu      sync.Mutex
	waiting []*prompt
	lastID  int
}

// ask waits for the viewer's answer. When ctx ends, the question is withdrawn, and
// the answer is no.
func (q *prompts) ask(ctx context.Context, p prompt) bool {
	q.mu.Lock()
	if len(q.waiting) >= maxPrompts && !p.pastLimit {
		q.mu.Unlock()
		return false
	}
	q.lastID++
	p.ID, p.answer = q.lastID, make(chan bool, 1)
	q.waiting = append(q.waiting, &p)
	q.mu.Unlock()

	select {
	case yes := <-p.answer:
		return yes && ctx.Err() == nil
	case <-ctx.Done():
		_ = q.answer(p.ID, false) // The viewer may just have answered.
		return false
	}
}

func (q *prompts) answer(id int, yes bool) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.IndexFunc(q.waiting, func(p *prompt) bool { return p.ID == id })
	if i < 0 {
		return errors.New("that question is no longer asked")
	}
	q.waiting[i].answer <- yes
	q.waiting = slices.Delete(q.waiting, i, i+1)
	return nil
}

// first returns the question to show, or nil.
func (q *prompts) first() *prompt {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		return nil
	}
	return q.waiting[0]
}
