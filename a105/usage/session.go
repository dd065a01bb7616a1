package usage

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// maxServerDelay is how soon after tuning a server must be named off the air to be
// given the time before. One that comes later may be an advertiser's.
const maxServerDelay = time.Minute

// A Service is what a [Session] shows, and how.
type Service struct {
	// Provider is the name under which the viewer opts out. Default: the host
	// name of the session's server, in lower case.
	Provider string

	Channel     lifecycle.Channel // zero if it is not known
	ServiceType uint8             // Default: 2, digital television.
	Display     Display           // Default: FullScreen.
	TimeShift   bool

	// NRT marks a stand-alone NRT service, which has a ServiceID in place of the
	// four fields above.
	NRT       bool
	ServiceID uint16
}

// A Session is one continuous viewing of a service. It is saved every five minutes
// and leaves a record for each server that it has for 10 s. After Stop, its other
// methods return [net.ErrClosed].
type Session struct {
	r       *Recorder
	service Service

	// Guarded by r.mu.
	server, host string
	lapsed       bool // it has had a server, whose time ended
	start        time.Time
	active       map[string]time.Time
	ended        []span
}

// A span is one use of an item, timed by the monotonic clock.
type span struct {
	id string
	Interval
}

// Start begins a session now. Several may be open, one for each picture. When
// anything in the Service changes, stop the session and start another.
func (r *Recorder) Start(service Service) (*Session, error) {
	service.ServiceType = cmp.Or(service.ServiceType, 2)
	service.Display = cmp.Or(service.Display, FullScreen)
	if service.Display > Obscured || !validText(service.Provider) {
		return nil, errors.New("usage: the Display is not defined, or the Provider is too long or not UTF-8")
	}
	s := &Session{r: r, service: service, start: time.Now(), active: map[string]time.Time{}}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.life.Closed() {
		return nil, errClosed
	}
	if len(r.sessions) >= maxSessions {
		return nil, fmt.Errorf("%w: %d sessions are open", ErrFull, maxSessions)
	}
	r.sessions[s] = true
	return s, nil
}

// SetServer names the session's server (A/105 9.2.3.1). The first has the session
// from its start, and takes over the service's and provider's earlier records if
// their own server is failing. Each later one gets only the time from now on.
func (s *Session) SetServer(serverURL string) error { return s.setServer(serverURL, false) }

// setServer is SetServer. A server that is named off the air may be anybody's.
func (s *Session) setServer(serverURL string, offAir bool) error {
	host := hostOf(serverURL)
	if host == "" || !validText(serverURL) {
		return errors.New("usage: the server is not an http or https URL, or is too long")
	}
	return s.change(func() (err error) {
		r, first := s.r, s.server == ""
		switch {
		case !first && serverURL != s.server:
			err = s.flush()
		case first && (s.lapsed || offAir && time.Since(s.start) > maxServerDelay):
			s.restart()
		}
		s.server, s.host = serverURL, host
		if _, known := r.optOut[s.provider()]; !known {
			if len(r.optOut) >= maxProviders {
				maps.DeleteFunc(r.optOut, func(_ string, out bool) bool { return !out })
			}
			r.optOut[s.provider()] = false
			r.unsaved.choices = true
		}
		r.readdress(s.header(), first && !offAir)
		return err
	})
}

// hostOf returns the host name of an http or https URL in lower case, or "".
func hostOf(serverURL string) string {
	u, err := url.Parse(serverURL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	return strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
}

// clearServer ends the time of the session's server, if it has one.
func (s *Session) clearServer() error {
	return s.change(func() (err error) {
		if s.server != "" {
			err = s.flush()
			s.server, s.host, s.lapsed = "", "", true
		}
		return err
	})
}

// Begin says that an application has become active, on any screen, or that an
// NRT content item is being presented. An application is recorded if it stays
// for 5 s. Beginning what has begun does nothing.
func (s *Session) Begin(id string) error {
	if blank(id) || !validText(id) {
		return errors.New("usage: the item's ID is empty, too long or not UTF-8")
	}
	return s.change(func() error {
		if _, ok := s.active[id]; ok {
			return nil
		}
		if len(s.active)+len(s.ended) >= maxItems {
			return fmt.Errorf("%w: the session has %d items", ErrFull, maxItems)
		}
		s.active[id] = time.Now()
		return nil
	})
}

// End is the opposite of [Session.Begin].
func (s *Session) End(id string) error {
	return s.change(func() error {
		if start, ok := s.active[id]; ok {
			s.ended = s.appendSpan(s.ended, id, start, time.Now())
			delete(s.active, id)
		}
		return nil
	})
}

// Stop ends the session and its items. If it returns nil, any record has been
// saved. It may be repeated.
func (s *Session) Stop() error {
	err := s.change(func() error {
		delete(s.r.sessions, s)
		return s.flush()
	})
	if errors.Is(err, net.ErrClosed) {
		return s.r.save()
	}
	return err
}

func (s *Session) change(f func() error) error {
	return s.r.change(func() error {
		if !s.r.sessions[s] {
			return errClosed
		}
		return f()
	})
}

func validText(text string) bool { return len(text) <= maxText && utf8.ValidString(text) }

func (s *Session) provider() string { return cmp.Or(s.service.Provider, s.host) }

func (s *Session) appendSpan(spans []span, id string, start, end time.Time) []span {
	if !s.service.NRT && end.Sub(start) < minApp {
		return spans
	}
	return append(spans, span{id, Interval{start, end}})
}

// restart forgets the session so far.
func (s *Session) restart() {
	s.start, s.ended = time.Now(), nil
	for id := range s.active {
		s.active[id] = s.start
	}
}

// flush stores the session so far as a record, and restarts it from now.
func (s *Session) flush() error {
	c := s.snapshot()
	s.restart()
	if c == nil {
		return nil
	}
	s.r.unsaved.records = true
	if s.r.used+c.size() <= s.r.capacity {
		s.r.add(c)
		return nil
	}
	if !s.r.makeRoom(c) {
		return fmt.Errorf("%w: storage is full", ErrFull)
	}
	s.r.add(c)
	return fmt.Errorf("%w: a failing server's oldest records were erased", ErrFull)
}

func (s *Session) header() *record {
	c := &record{Provider: s.provider(), Server: s.server, NRT: s.service.NRT, Number: s.service.ServiceID}
	if !c.NRT {
		c.Number, c.ServiceType = packChannel(s.service.Channel), s.service.ServiceType
		c.Display, c.TimeShift = s.service.Display, s.service.TimeShift
	}
	return c
}

// snapshot returns the session's record if it ended now, or nil for none.
func (s *Session) snapshot() *record {
	now := time.Now()
	if s.server == "" || s.r.optOut[s.provider()] || now.Sub(s.start) < minStay {
		return nil
	}
	// Times are counted back from now, since a receiver's clock is often set
	// only once it has tuned.
	end := s.r.clock.Now().UTC()
	wall := func(t time.Time) time.Time { return end.Add(t.Sub(now)).Truncate(time.Second) }
	c := s.header()
	c.Interval, c.thisRun = Interval{wall(s.start), wall(now)}, true
	spans := slices.Clone(s.ended)
	for _, id := range slices.Sorted(maps.Keys(s.active)) {
		spans = s.appendSpan(spans, id, s.active[id], now)
	}
	for _, p := range spans {
		c.Items = append(c.Items, Item{ID: p.id, Interval: Interval{wall(p.Start), wall(p.End)}})
	}
	slices.SortStableFunc(c.Items, func(a, b Item) int { return a.Start.Compare(b.Start) })
	return c
}
