package notify

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
)

// maxAnswered is how many IDs a service remembers. It has room for a whole
// response and a full queue, so no ID that is still listed is forgotten.
const maxAnswered = 2 * maxListed

// A Notification is one message of a service, as [Config.Decode] read it.
type Notification struct {
	ID   string // tells it from the service's others; required
	Body string // whatever [Config.Show] needs; this package does not read it
}

func (n Notification) size() int { return len(n.ID) + len(n.Body) }

// An Answer is what the viewer says to the offer of a notification.
type Answer int

// The answers.
const (
	Unanswered   Answer = iota // offer it again if a later poll brings it
	Decline                    // never show it
	Accept                     // show it
	AlwaysAccept               // show it, and the service's later ones without asking
)

// keepOffering offers the notifications of s in order, until ctx ends. It gives
// up the screen after each, so that the services take turns.
func (l *List) keepOffering(ctx context.Context, s *service) {
	for ctx.Err() == nil {
		l.mu.Lock()
		idle := len(s.waiting) == 0
		l.mu.Unlock()
		if idle {
			select {
			case <-s.arrived:
			case <-ctx.Done():
			}
			continue
		}
		select {
		case l.screen <- struct{}{}:
			l.offerFirst(ctx, s)
			<-l.screen
		case <-ctx.Done():
		}
	}
}

// offerFirst asks about the first waiting notification, and shows it if the
// viewer agrees. The answer is stored first, so that a restart repeats nothing.
func (l *List) offerFirst(ctx context.Context, s *service) {
	l.mu.Lock()
	sub, n := s.Subscription, s.waiting[0]
	l.mu.Unlock()
	answer := Accept
	if !sub.Always && ctx.Err() == nil {
		answer = l.cfg.Ask(ctx, sub, n)
	}
	if ctx.Err() != nil {
		return // The prompt was withdrawn, so its result is not the viewer's.
	}

	l.mu.Lock()
	s.waiting = slices.Delete(s.waiting, 0, 1)
	if answer != Unanswered {
		s.remember(n.ID)
		s.Always = s.Always || answer == AlwaysAccept
		l.unsaved = true
	}
	sub = s.Subscription
	l.mu.Unlock()
	l.flushOrWarn()

	if answer == Accept || answer == AlwaysAccept {
		l.cfg.Show(ctx, sub, n)
	}
}

// remember makes id the latest of those that are answered.
func (s *service) remember(id string) {
	d := digest(id)
	s.answered = append(slices.DeleteFunc(s.answered, func(old string) bool { return old == d }), d)
	s.answered = s.answered[max(0, len(s.answered)-maxAnswered):]
}

// digest stands for an ID in the store, so that a long one takes no more room.
func digest(id string) string {
	sum := sha256.Sum256([]byte(id))
	return hex.EncodeToString(sum[:8])
}
