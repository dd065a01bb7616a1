package ssdp

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/stream"
)

const (
	searchMX = time.Second

	// searchWindow covers the last retransmission, its MX and the way back.
	searchWindow = 2 * time.Second

	// maxServices is how many services a search reports or a watch tracks,
	// counting each location.
	maxServices = 8192
)

// Search asks every network for the targets, three times in case of loss, and
// delivers each service once for each of its locations. A reply counts if its
// own type is a target or a later version of one. The stream ends by itself
// after two seconds.
func (n *Node) Search(ctx context.Context, targets ...string) (*Stream[Service], error) {
	q, err := newQuery(targets)
	if err != nil {
		return nil, err
	}
	t := newTask(ctx)
	t.query = q
	services, sink := stream.New[Service](ctx, maxServices, t.stop)
	s := &search{node: n, query: q, sink: sink, seen: make(map[sighting]bool)}
	if err := n.start(t, s.hear, func() { s.run(t) }); err != nil {
		services.Close()
		return nil, err
	}
	return services, nil
}

type search struct {
	node  *Node
	query query
	sink  stream.Sink[Service]
	seen  map[sighting]bool // guarded by the Node's lock
}

type sighting struct {
	identity
	locationKey
}

func (s *search) run(t *task) {
	repeats := newSchedule(watchPeriod)
	defer repeats.Stop()
	over := time.After(searchWindow)
	for {
		select {
		case <-repeats.C:
			s.node.ask(s.query)
			repeats.advance()
		case <-t.relinked:
			repeats.restart()
		case <-over:
			s.sink.End(nil)
			return
		case <-s.sink.Done():
			return
		case <-t.ctx.Done():
			s.sink.End(context.Cause(t.ctx))
			return
		}
	}
}

func (s *search) hear(d datagram) (dropped string) {
	if d.Kind != KindResponse || !s.query.wants(d.Type) {
		return ""
	}
	if defect := d.defect(); defect != "" {
		return defect
	}
	service := d.service()
	switch key := (sighting{service.identity(), service.locationKey()}); {
	case s.seen[key]:
	case len(s.seen) == maxServices:
		s.sink.End(ErrOverflow)
	default:
		s.seen[key] = true
		service.Header = slices.Clone(service.Header) // other tasks get the same datagram
		s.sink.Send(service)
	}
	return ""
}

// A query is the targets of a search or a watch.
type query []string

func newQuery(targets []string) (query, error) {
	if len(targets) == 0 {
		return nil, errors.New("ssdp: no search target")
	}
	var q query
	for _, target := range targets {
		if _, err := (Message{Kind: KindSearch, Host: "group", Type: target}).Marshal(); err != nil {
			return nil, err
		}
		q = append(q, mendType(target))
	}
	return q, nil
}

func (q query) wants(offered string) bool {
	return slices.ContainsFunc(q, func(target string) bool { return satisfies(offered, target) })
}

// ask sends one round of searches.
func (n *Node) ask(q query) {
	for _, l := range n.currentLinks() {
		if !l.preferred {
			continue
		}
		for _, target := range q {
			n.multicast(l, Message{Kind: KindSearch, Type: target, MX: searchMX})
		}
	}
}
