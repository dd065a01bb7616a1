package notify

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	pollTimeout = 30 * time.Second
	maxResponse = 256 << 10 // bytes; also of a service's waiting notifications
	maxListed   = 256       // notifications in a response; also a service's waiting ones
)

// keepPolling polls s until ctx ends. A failed poll is repeated sooner than the
// period, because a receiver often starts before its network does.
func (l *List) keepPolling(ctx context.Context, s *service) {
	retry := backoff.Backoff{Min: 2 * minPeriod, Max: maxPeriod}
	for ctx.Err() == nil {
		l.mu.Lock()
		sub := s.Subscription
		l.mu.Unlock()

		listed, err := l.poll(ctx, sub.URL)
		pause := sub.Period
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			l.cfg.Logger.Warn("notify: a poll failed", "service", sub.Name, "err", err)
		}
		if err != nil && len(listed) == 0 {
			pause = min(pause, retry.Next())
		} else {
			retry.Reset()
		}
		if err := l.enqueue(s, listed); err != nil {
			l.cfg.Logger.Warn("notify: notifications were left out", "service", sub.Name, "err", err)
		}
		l.flushOrWarn()
		l.sleep(ctx, pause, s.changed)
	}
}

func (l *List) poll(ctx context.Context, url string) ([]Notification, error) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	resp, err := fetch.Do(l.cfg.HTTPClient, req, maxResponse)
	switch {
	case err != nil:
		return nil, err
	case !resp.OK():
		return nil, fmt.Errorf("GET %s: status %d", req.URL.Redacted(), resp.StatusCode)
	case resp.StatusCode == http.StatusNoContent:
		return nil, nil
	}
	return l.cfg.Decode(resp.Header.Get("Content-Type"), resp.Body)
}

// enqueue adds the new notifications to those that wait, and says why it left
// any out. Those are not remembered, so a later poll can bring them.
func (l *List) enqueue(s *service, listed []Notification) error {
	var tooMany, unnamed, full error
	if len(listed) > maxListed {
		listed, tooMany = listed[:maxListed], fmt.Errorf("the response has over %d", maxListed)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	size := 0
	for _, n := range s.waiting {
		size += n.size()
	}
	for _, n := range listed {
		switch {
		case n.ID == "":
			unnamed = errors.New("one has no ID")
		case slices.Contains(s.answered, digest(n.ID)):
			s.remember(n.ID) // What the server still lists is the last to be forgotten.
		case slices.ContainsFunc(s.waiting, func(w Notification) bool { return w.ID == n.ID }):
			// It waits already.
		case len(s.waiting) >= maxListed || size >= maxResponse:
			full = errors.New("too many wait for the viewer")
		default:
			s.waiting, size = append(s.waiting, n), size+n.size()
			signal(s.arrived)
		}
	}
	return errors.Join(tooMany, unnamed, full)
}

// sleep waits until pause has passed by a timer or by the time of day. The timer
// stops in standby, and the time of day may be set back.
func (l *List) sleep(ctx context.Context, pause time.Duration, wake <-chan struct{}) {
	elapsed := time.After(pause)
	due := l.clock.Now().Round(0).Add(pause) // Round(0) drops the monotonic reading.
	for l.clock.Now().Before(due) {
		select {
		case <-l.clock.Toward(due):
		case <-elapsed:
			return
		case <-wake:
			return
		case <-ctx.Done():
			return
		}
	}
}
