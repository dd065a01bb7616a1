package pd

import (
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/store"
)

// How long a caller waits for its change to be stored.
const (
	briefWait = 250 * time.Millisecond // a publisher, or a companion behind another's write
	fullWait  = 5 * time.Second        // a companion whose write can start at once
)

// A saver writes the document in the background, so that slow storage holds up
// no notification. Changes that come during a write share the next. Device.mu
// guards it.
type saver struct {
	store   Store         // nil if nothing is saved
	changes uint64        // counts the calls of saveLater
	news    chan struct{} // tells Device.keepSaving of a change
	next    *write        // nil unless a change has yet to be taken
	current *write        // nil unless a write is under way
	failed  bool          // the last write failed
}

// A write is one attempt to store the document.
type write struct {
	since time.Time // of its first change
	done  chan struct{}
}

// saveLater has the document written soon. The caller holds d.mu.
func (d *Device) saveLater() {
	s := &d.saver
	s.changes++
	if s.store == nil || s.next != nil {
		return
	}
	s.next = &write{since: time.Now(), done: make(chan struct{})}
	select {
	case s.news <- struct{}{}:
	default:
	}
}

// updateAndSave is [Device.update], and then waits until what change altered is
// stored, but no longer than patience. Behind a slow write it waits only briefly.
func (d *Device) updateAndSave(patience time.Duration, change func() error) error {
	var (
		stored   <-chan struct{}
		deadline time.Time
	)
	err := d.update(func() error {
		s := &d.saver
		before, ahead := s.changes, s.current
		err := change()
		switch {
		case s.next == nil || s.changes == before:
		case ahead != nil:
			stored, deadline = s.next.done, ahead.since.Add(briefWait)
		default:
			stored, deadline = s.next.done, s.next.since.Add(patience)
		}
		return err
	})
	if wait := time.Until(deadline); wait > 0 {
		select {
		case <-stored:
		case <-time.After(wait):
		case <-d.ctx.Done():
		}
	}
	return err
}

// keepSaving writes each change, and retries after a failure, until the device
// is closed.
func (d *Device) keepSaving() {
	pauses := backoff.Backoff{Min: time.Second, Max: time.Minute}
	var retry <-chan time.Time
	for {
		select {
		case <-d.saver.news:
		case <-retry:
		case <-d.ctx.Done():
			return
		}
		err := d.save()
		d.logSave(err)
		if err != nil {
			retry = time.After(pauses.Next())
		} else {
			pauses.Reset()
		}
	}
}

func (d *Device) logSave(err error) {
	if err != nil {
		d.cfg.Logger.Warn("state not saved", "err", err)
	}
}

// save writes the document if the store is behind. Its calls do not overlap.
func (d *Device) save() error {
	s := &d.saver
	d.mu.Lock()
	if s.failed && s.next == nil {
		s.next = &write{since: time.Now(), done: make(chan struct{})}
	}
	w := s.next
	if w == nil {
		d.mu.Unlock()
		return nil
	}
	s.current, s.next = w, nil
	doc := d.document()
	d.mu.Unlock()

	err := store.SaveJSON(s.store, documentName, documentVersion, doc)

	d.mu.Lock()
	defer d.mu.Unlock()
	s.current, s.failed = nil, err != nil
	close(w.done)
	return err
}
