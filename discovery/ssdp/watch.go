package ssdp

import (
	"cmp"
	"container/list"
	"context"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	// watchPeriod is the longest time between a watch's searches, which find
	// the devices that never announce themselves.
	watchPeriod = time.Minute

	// sweepInterval is how often a watch looks for expired services.
	sweepInterval = time.Second

	// maxMissed is how many searches, one at each sweep, a location may ignore
	// while its service is heard at another.
	maxMissed = 5

	// goodbyeGrace is how long a location has to answer a search after its service
	// said goodbye from another address, or expired while this machine slept.
	goodbyeGrace = 3 * time.Second

	// wakeupHeader is DIAL's, and comes only in replies to a search.
	wakeupHeader = "WAKEUP"

	// maxEvents lets a full table be found and lost while nobody reads.
	maxEvents = 2 * maxServices
)

// An EventKind says what became of a service.
type EventKind string

// The kinds of event.
const (
	Found   EventKind = "found"   // it is new, or at a new location
	Changed EventKind = "changed" // it has restarted, or given a new DevName or WAKEUP header
	Lost    EventKind = "lost"    // it left, moved or expired, or our interface went away
)

// An Event is news of a service at one location.
type Event struct {
	Kind    EventKind
	Service Service
}

// Watch reports services that match the targets, as in [Node.Search], until
// ctx ends or the stream is closed. It listens to announcements, and searches
// at the start and when the interfaces change, and then at gaps that grow to
// about a minute.
//
// Each location of a service is found and lost by itself. A device cannot say
// goodbye from an address that it has lost, so a location that stops answering
// while its service is heard at another is lost within seconds. A goodbye ends
// its sender's locations at once. The service's others may belong to a second box
// with the same USN, and are lost unless they answer within seconds. Past 8,192
// locations, the one that has been silent longest is reported lost.
func (n *Node) Watch(ctx context.Context, targets ...string) (*Stream[Event], error) {
	q, err := newQuery(targets)
	if err != nil {
		return nil, err
	}
	t := newTask(ctx)
	t.query = q
	events, sink := stream.New[Event](ctx, maxEvents, t.stop)
	w := &watch{
		node: n, query: q, sink: sink, slept: systime.WatchStandby(),
		known: make(map[identity]map[locationKey]*entry),
		left:  make(map[departure]time.Time),
	}
	if err := n.start(t, w.hear, func() { w.run(t) }); err != nil {
		events.Close()
		return nil, err
	}
	return events, nil
}

type watch struct {
	node  *Node
	query query
	sink  stream.Sink[Event]
	slept func() time.Duration // standby since the last sweep

	// The Node's lock guards these.
	known map[identity]map[locationKey]*entry
	byAge list.List // of *entry, longest silent first
	left  map[departure]time.Time
}

// A departure is a recent goodbye. Replies come by another socket than
// notifications, so one sent just before it may be read after it.
type departure struct {
	identity
	bootID string
	sender netip.Addr
}

type entry struct {
	Service
	heard    systime.Instant
	doubted  time.Time // when another sender said goodbye for it, or it was found to have expired in standby; zero once it is heard
	answered bool      // it has replied to a search
	missed   int       // searches that it has ignored while another location was heard
	element  *list.Element
}

func (e *entry) note(kind Kind) {
	e.heard, e.doubted, e.missed = systime.Now(), time.Time{}, 0
	e.answered = e.answered || kind == KindResponse
}

func (w *watch) run(t *task) {
	// A network that was lossy or cut at the start may soon be well again.
	repeats := newSchedule(watchPeriod, 2*time.Second, 4*time.Second, 8*time.Second, 16*time.Second, 32*time.Second)
	defer repeats.Stop()
	sweeps := time.NewTicker(sweepInterval)
	defer sweeps.Stop()
	for {
		select {
		case <-repeats.C:
			w.node.ask(w.query)
			repeats.advance()
		case <-t.relinked:
			w.sweep()
			repeats.restart()
		case <-sweeps.C:
			w.sweep()
			if w.checkSilent() {
				w.node.ask(w.query)
			}
		case <-w.sink.Done():
			return
		case <-t.ctx.Done():
			w.sink.End(context.Cause(t.ctx))
			return
		}
	}
}

func (w *watch) hear(d datagram) (dropped string) {
	if d.Kind == KindSearch || !w.query.wants(d.Type) {
		return ""
	}
	if defect := d.defect(); defect != "" {
		return defect
	}
	s := d.service()
	goodbye := departure{s.identity(), s.BootID, s.From.Addr()}
	switch d.Kind {
	case KindAlive, KindResponse:
		if _, left := w.left[goodbye]; left && d.Kind == KindResponse {
			return "ssdp: reply dropped: its service has just said goodbye"
		}
		w.refresh(s, d.Kind).note(d.Kind)
	case KindByeBye:
		if s.BootID != "" && len(w.left) < maxServices {
			w.left[goodbye] = time.Now()
		}
		for _, e := range w.known[s.identity()] {
			switch {
			case bootedBefore(s.BootID, e.BootID):
			case e.From.Addr() == s.From.Addr():
				w.lose(e)
			case e.doubted.IsZero():
				e.doubted = time.Now()
			}
		}
	case KindUpdate: // the new boot ID is no restart
		for _, e := range w.known[s.identity()] {
			if e.BootID == s.BootID {
				e.BootID = cmp.Or(s.Header.Get(nextBootID), e.BootID)
			}
		}
	default:
		return "ssdp: datagram dropped: its NTS is unknown"
	}
	return ""
}

// bootedBefore reports whether boot ID a is known to be older than b.
func bootedBefore(a, b string) bool {
	x, errA := strconv.ParseUint(a, 10, 64)
	y, errB := strconv.ParseUint(b, 10, 64)
	return errA == nil && errB == nil && x < y
}

func (w *watch) refresh(s Service, kind Kind) *entry {
	e := w.known[s.identity()][s.locationKey()]
	if e == nil {
		return w.add(s)
	}
	// It keeps the name it was found under, which readers may use as a key.
	s.Type, s.USN = e.Type, e.USN
	// Announcements and replies need not carry the same details.
	s.BootID, s.DevName = cmp.Or(s.BootID, e.BootID), cmp.Or(s.DevName, e.DevName)
	wakeup := e.Header.Get(wakeupHeader)
	if kind == KindAlive && wakeup != "" && s.Header.Get(wakeupHeader) == "" {
		s.Header = append(Header{{wakeupHeader, wakeup}}, s.Header...)
	}
	if e.BootID != "" && s.BootID != e.BootID || s.DevName != e.DevName || s.Header.Get(wakeupHeader) != wakeup {
		w.report(Changed, s)
	}
	e.Service = s
	w.byAge.MoveToBack(e.element)
	return e
}

func (w *watch) add(s Service) *entry {
	if w.byAge.Len() == maxServices {
		w.lose(w.byAge.Front().Value.(*entry))
	}
	e := &entry{Service: s}
	e.element = w.byAge.PushBack(e)
	id := s.identity()
	if w.known[id] == nil {
		w.known[id] = make(map[locationKey]*entry)
	}
	w.known[id][s.locationKey()] = e
	w.report(Found, s)
	return e
}

func (w *watch) lose(e *entry) {
	w.byAge.Remove(e.element)
	id := e.identity()
	delete(w.known[id], e.locationKey())
	if len(w.known[id]) == 0 {
		delete(w.known, id)
	}
	w.report(Lost, e.Service)
}

// sweep loses what has expired, and what was heard on an interface now gone.
// What expired while this machine slept could not be heard, so it is asked first.
func (w *watch) sweep() {
	w.node.mu.Lock()
	defer w.node.mu.Unlock()
	now, instant := time.Now(), systime.Now()
	woke := w.slept() > 0
	maps.DeleteFunc(w.left, func(_ departure, at time.Time) bool { return now.Sub(at) >= sweepInterval })
	for element := w.byAge.Front(); element != nil; {
		e := element.Value.(*entry)
		element = element.Next()
		linked := slices.ContainsFunc(w.node.links, func(l *link) bool { return l.iface.Name == e.Interface })
		expired := e.doubted.IsZero() && instant.Sub(e.heard) >= e.MaxAge
		switch {
		case linked && expired && woke:
			e.doubted = now
		case !linked, expired, !e.doubted.IsZero() && now.Sub(e.doubted) >= goodbyeGrace:
			w.lose(e)
		}
	}
}

// checkSilent looks for locations that were silent when their service was last
// heard at another, since the device may have lost that address. It reports as
// lost those that have ignored maxMissed searches, and returns whether any remain,
// or any is in doubt, for which the caller should search again.
func (w *watch) checkSilent() (ask bool) {
	w.node.mu.Lock()
	defer w.node.mu.Unlock()
	for _, entries := range w.known {
		for _, e := range entries {
			ask = ask || !e.doubted.IsZero()
		}
		if len(entries) == 1 {
			continue
		}
		var latest systime.Instant
		// answers holds the IP families (true for IPv4) in which the service has
		// replied to a search. Some devices only announce themselves in one
		// family, so a missing reply there does not show that they have left.
		answers := make(map[bool]bool)
		for _, e := range entries {
			if e.heard.Sub(latest) > 0 {
				latest = e.heard
			}
			if e.answered {
				answers[e.From.Addr().Is4()] = true
			}
		}
		for _, e := range entries {
			switch {
			case !answers[e.From.Addr().Is4()] || latest.Sub(e.heard) <= searchMX: // replies to one search are this far apart
			case e.missed == maxMissed:
				w.lose(e)
			default:
				e.missed++
				ask = true
			}
		}
	}
	return ask
}

func (w *watch) report(kind EventKind, s Service) {
	s.Header = slices.Clone(s.Header) // the reader may do as it likes with its copy
	w.sink.Send(Event{kind, s})
}
