package notify

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/secondscreen/secondscreen/internal/store"
)

// The document, which docs/storage.md describes.
const (
	documentName    = "a105-notify.json"
	documentVersion = 1
)

// A record is the stored form of a service.
type record struct {
	URL           string   `json:"url"`
	Name          string   `json:"name"`
	PeriodSeconds int32    `json:"periodSeconds"`
	Always        bool     `json:"always,omitempty"`
	Answered      []string `json:"answered,omitempty"`
}

// load reads the list. One that is missing or damaged leaves it empty.
func (l *List) load() error {
	var records []record
	err := store.LoadJSON(l.cfg.Store, documentName, documentVersion, &records)
	for _, r := range records {
		sub := Subscription{URL: r.URL, Name: r.Name, Period: clampPeriod(time.Duration(r.PeriodSeconds) * time.Second), Always: r.Always}
		if sub.validate() != nil || l.find(r.URL) != nil || len(l.services) == maxSubscriptions {
			l.services, err = nil, store.SetAside(l.cfg.Store, documentName, "it holds an invalid entry")
			break
		}
		l.services = append(l.services, &service{Subscription: sub, answered: r.Answered})
	}
	switch {
	case errors.Is(err, store.ErrDamaged):
		l.cfg.Logger.Warn("notify: starting without a damaged list", "err", err)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("notify: %w", err)
	}
	return nil
}

// save stores the services, and if that succeeds makes them the list. The caller
// holds the lock.
func (l *List) save(services []*service) error {
	records := make([]record, len(services))
	for i, s := range services {
		records[i] = record{s.URL, s.Name, int32(s.Period / time.Second), s.Always, s.answered}
	}
	if err := store.SaveJSON(l.cfg.Store, documentName, documentVersion, records); err != nil {
		return fmt.Errorf("notify: %w", err)
	}
	l.services, l.unsaved = services, false
	return nil
}

// flush stores the answers that are only in memory.
func (l *List) flush() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.unsaved {
		return nil
	}
	return l.save(l.services)
}

func (l *List) flushOrWarn() {
	if err := l.flush(); err != nil {
		l.cfg.Logger.Warn("notify: an answer is not stored yet", "err", err)
	}
}
