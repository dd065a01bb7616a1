package gena

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

// take delivers the event in a NOTIFY (UDA 1.1, Eventing). The callback path
// shows whose it is, so NT, NTS and SID may be absent, but not at odds with it.
func (s *Subscription) take(r *http.Request) (status int) {
	if !strings.EqualFold(r.Method, methodNotify) {
		return http.StatusMethodNotAllowed
	}
	s.mu.Lock()
	t := s.term
	admitted := t != nil && s.admit(t, r)
	s.mu.Unlock()
	if !admitted {
		return http.StatusPreconditionFailed
	}

	var e Event
	body, err := fetch.ReadAll(r.Body, maxBody)
	if err == nil {
		e, err = Parse(body)
	}
	status = http.StatusOK
	if err != nil {
		e.Gap, e.Err, status = true, fmt.Errorf("unreadable event: %w", err), http.StatusBadRequest
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.term != t {
		return http.StatusPreconditionFailed
	}
	if t.checkSequence(&e, headerValue(r.Header, "SEQ")) {
		signal(s.gap)
	}
	t.refusing = false
	s.deliver(e)
	return status
}

// admit reports whether r is an event of t. The caller holds s.mu.
func (s *Subscription) admit(t *term, r *http.Request) bool {
	nt, nts, sid := headerValue(r.Header, "NT"), headerValue(r.Header, "NTS"), headerValue(r.Header, "SID")
	ourSID := t.sid != "" && sameSID(sid, t.sid)
	switch {
	case !t.isNamedIn(r.URL.Path):
		if ourSID {
			s.refuse(t, errors.New("it was not sent to the callback URL"))
		}
	case sid != "" && t.sid != "" && !ourSID:
		s.refuse(t, fmt.Errorf("its SID is %.64q, not %.64q", sid, t.sid))
	case nt != "" && !strings.EqualFold(nt, typeEvent), nts != "" && !strings.EqualFold(nts, subtypeChange):
		s.refuse(t, fmt.Errorf("its NT is %.64q and its NTS %.64q", nt, nts))
	default:
		return true
	}
	return false
}

// refuse tells the subscriber of the first in a run of events that cannot be
// taken. The caller holds s.mu.
func (s *Subscription) refuse(t *term, cause error) {
	if !t.refusing {
		s.deliver(Event{Gap: true, Err: fmt.Errorf("refused event: %w", cause)})
	}
	t.refusing = true
}

// isNamedIn reports whether text holds t's callback path, in any letter case.
func (t *term) isNamedIn(text string) bool {
	return strings.Contains(strings.ToUpper(text), strings.ToUpper(strings.TrimPrefix(t.path, "/")))
}

// checkSequence notes in e how its SEQ follows those before it, and reports
// whether a new subscription is needed to learn what was missed.
func (t *term) checkSequence(e *Event, header string) (stale bool) {
	n, err := strconv.ParseUint(header, 10, 32)
	e.Seq = uint32(n)
	switch {
	case !t.begun:
		t.begun = true
		e.Initial, e.Resubscribed = e.Seq == 0, t.replacement
		e.Gap = e.Gap || t.replacement || !e.Initial
		// A device that never starts at 0 is given one more try, not endless ones.
		stale = !e.Initial && !t.replacement
	case err == nil && e.Seq == nextSEQ(t.last):
	case err != nil || e.Seq == 0 || e.Seq == t.last || e.Seq-t.last > math.MaxInt32:
		e.OutOfOrder = true
		return false
	default:
		e.Gap, stale = true, true
	}
	t.last = e.Seq
	return stale
}
