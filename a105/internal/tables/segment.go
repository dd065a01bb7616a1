package tables

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	maxAttempts         = 5 // in a row, unless for the current segment
	minPause            = time.Second
	maxPause            = 30 * time.Second
	permanentErrorPause = time.Minute // after an error that a quick retry would only repeat

	// maxLag is how long a server is asked for a version after the last trigger that
	// announced it. The current segment's is asked until a trigger announces another.
	maxLag = 2 * time.Minute
)

// A segment is what is known about one locator. The cache's lock guards it.
type segment struct {
	locator, url string
	contents
	named   bool // the broadcast has named this segment, not just a UrlList
	newList bool // the tables in its UrlList have not been prefetched yet

	wanted bool // a TPT must be fetched: the first, or another version

	// version is the one that triggers announced last, if hasVersion. It is forgotten
	// once it, or a later one, is held.
	version    uint8
	hasVersion bool
	askUntil   time.Time // until then, the server is taken to lag behind the triggers

	// tried marks the earlier versions that triggers have announced since the held
	// version arrived, so that a repeated trigger starts no second fetch.
	tried [256]bool

	storedAt time.Time // when the TPT last came
	wantAt   time.Time // when the spread ends
	checkAt  time.Time // when updatingTime ends
	retryAt  time.Time // no fetch starts earlier
	attempts int
	pauses   backoff.Backoff
	cancel   context.CancelFunc // set while a fetch runs

	// What the next Take reports.
	changed  bool  // a table arrived, changed or expired
	finished bool  // a TPT was wanted and no longer is
	err      error // the latest failure
}

func newSegment(locator string) *segment {
	return &segment{
		locator: locator,
		url:     trigger.Trigger{Locator: locator}.URL(),
		pauses:  backoff.Backoff{Min: minPause, Max: maxPause},
	}
}

func (s *segment) hasResult() bool { return s.changed || s.finished || s.err != nil }

// announce notes the version of a trigger whose spread ends at the given time, and
// reports whether it calls for a fetch. A later version than the one held always
// does. An earlier one does once: most likely the triggers lag behind the server.
func (s *segment) announce(version uint8, at time.Time) bool {
	if t := s.tpt.table; t != nil && !newer(version, t.Version) {
		first := version != t.Version && !s.tried[version]
		s.tried[version], s.hasVersion = true, false
		return first
	}
	if version != s.version {
		s.attempts = 0
	}
	s.version, s.hasVersion, s.askUntil = version, true, later(s.askUntil, at.Add(maxLag))
	return true
}

// newer reports whether version a is later than b. Versions wrap at 256.
func newer(a, b uint8) bool { return int8(a-b) > 0 }

// behind reports whether a TPT is held, and triggers announce a later version.
func (s *segment) behind() bool {
	return s.tpt.table != nil && s.hasVersion && newer(s.version, s.tpt.table.Version)
}

// request marks a TPT as wanted from the given time, unless one is wanted already.
func (s *segment) request(at time.Time) {
	if !s.wanted {
		s.wanted, s.wantAt = true, at
	}
}

func (s *segment) cancelFetch() {
	if s.cancel != nil {
		s.cancel()
		s.cancel = nil
	}
}

// put takes tables from the broadcast, which may make a fetch needless.
func (s *segment) put(in contents, now time.Time) {
	in.amt.broadcast, in.list.broadcast = true, true
	s.store(in, now)
	if in.tpt.table != nil && !s.behind() {
		s.cancelFetch()
		s.finish()
	}
}

// fetched stores a server's answer. A version older than the triggers announce,
// as from an HTTP cache or a server that lags, is kept and fetched again.
func (s *segment) fetched(in contents, now time.Time, current bool) {
	s.changed = s.amt.withdraw(in.amt) || s.changed
	s.changed = s.list.withdraw(in.list) || s.changed
	s.store(in, now)
	if lags := now.Before(s.askUntil) || current && s.behind(); !lags {
		s.finish()
		return
	}
	s.retryAt = now.Add(s.pauses.Next())
	s.attempts++
	if s.attempts == maxAttempts {
		s.err = fmt.Errorf("tables of %q: triggers announce version %d, the server has %d", s.locator, s.version, s.tpt.table.Version)
	}
}

func (s *segment) store(in contents, now time.Time) {
	if t := in.tpt.table; t != nil {
		if s.tpt.table != nil && s.tpt.table.Version != t.Version {
			clear(s.tried[:])
		}
		if !newer(s.version, t.Version) {
			s.hasVersion, s.askUntil = false, time.Time{}
		}
		s.storedAt, s.checkAt = now, time.Time{}
		if t.UpdatingTime > 0 {
			s.checkAt = now.Add(t.UpdatingTime)
		}
	}
	newTPT, newAMT, newList := s.tpt.replace(in.tpt), s.amt.replace(in.amt), s.list.replace(in.list)
	s.changed = s.changed || newTPT || newAMT || newList
	s.newList = (s.newList || newList) && s.list.table != nil
}

// finish records that no TPT is wanted any more, and resets the retries.
func (s *segment) finish() {
	s.finished = s.finished || s.wanted
	s.wanted, s.attempts, s.retryAt = false, 0, time.Time{}
	s.pauses.Reset()
}

// failed notes a failure and plans the next attempt. The held tables stay.
func (s *segment) failed(err error, now time.Time, current bool) {
	s.err = fmt.Errorf("tables of %q: %w", s.locator, err)
	s.retryAt = now.Add(s.pauses.Next())
	s.attempts++
	if errors.Is(err, guard.ErrRefused) || errors.Is(err, tpt.ErrTooLarge) || errors.Is(err, tpt.ErrMajorVersion) {
		s.retryAt, s.attempts = now.Add(permanentErrorPause), maxAttempts
	}
	if s.attempts >= maxAttempts && !current && !now.Before(s.askUntil) {
		s.wanted = false
		clear(s.tried[:]) // a later trigger may ask again
	}
}

// expire drops a TPT that is past its date, and reports whether it did.
func (s *segment) expire(now time.Time) bool {
	if !reached(expiry(s.tpt.table), now) {
		return false
	}
	s.tpt, s.checkAt, s.changed = held[tpt.TPT]{}, time.Time{}, true
	return true
}

// expiry returns the expireDate of t, which may be nil, or the zero time.
func expiry(t *tpt.TPT) time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.ExpireDate
}

func checkExpiry(t *tpt.TPT, now time.Time) error {
	if date := expiry(t); reached(date, now) {
		return fmt.Errorf("TPT is %w, %s", ErrExpired, date.Format(time.RFC3339))
	}
	return nil
}
