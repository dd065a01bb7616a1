package remoteui

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
)

// TriggerProtocol is the short name under which raw triggers are listed. The patent
// gives neither a name nor a layout, so both are this SDK's own.
//
// Each trigger is one UI. Its uri is "http://" and the trigger as it was delivered.
// Its protocolInfo is the document of A/105 Table 13.3, which also tells the model
// or a channel change; the uri of that is "about:blank". Its uiID is a text that
// changes when the receiver restarts, a colon, and a number that counts from 1.
const TriggerProtocol = "secondscreen_trigger"

const (
	// maxTriggers is how many triggers stay listed, so that a phone that asks after
	// a burst still gets them all.
	maxTriggers = 32

	noURI = "about:blank"
)

// takesTriggers reports whether protocols has [TriggerProtocol]. An empty profile,
// which matches any other UI, does not ask for triggers.
func takesTriggers(protocols []Protocol) bool { return slices.ContainsFunc(protocols, isTrigger) }

func isTrigger(p Protocol) bool { return strings.EqualFold(p.ShortName, TriggerProtocol) }

// splitTriggers tells the UIs that can be shown from those that hold a trigger.
func splitTriggers(uis []UI) (pages, triggers []UI) {
	for _, u := range uis {
		if takesTriggers(u.Protocols) {
			triggers = append(triggers, u)
		} else {
			pages = append(pages, u)
		}
	}
	return pages, triggers
}

// A triggerListing is a server's latest triggers, oldest first.
type triggerListing struct {
	uis  []UI
	last triggerID
}

// relay lists a trigger or a channel change, if the server passes those on. It
// needs the server's lock.
func (s *Server) relay(m screen.Message, uri string) error {
	l := s.triggers
	if l == nil {
		return nil
	}
	info, err := m.Marshal()
	if err != nil {
		return err
	}
	l.last.number++ // even if it cannot be listed, so that phones see the gap
	uis, err := admit([]UI{{
		ID:        fmt.Sprintf("%s:%d", l.last.epoch, l.last.number),
		Name:      "Trigger",
		Protocols: []Protocol{{ShortName: TriggerProtocol, URIs: []string{uri}, Info: string(info)}},
	}})
	if err != nil {
		return err
	}
	l.uis = append(l.uis, uis...)
	l.uis = l.uis[max(len(l.uis)-maxTriggers, 0):]
	s.announce(tpt.Prep, uis)
	return nil
}

// A triggerID is a trigger's place in a receiver's sequence.
type triggerID struct {
	epoch  string
	number uint64
}

// advance sends the trigger in u, unless that is no later than last. A gap goes
// first if some were left out.
func (last *triggerID) advance(u UI, send func(screen.Delivery)) {
	epoch, digits, _ := strings.Cut(u.ID, ":")
	number, err := strconv.ParseUint(digits, 10, 64)
	switch {
	case err != nil:
		send(screen.Delivery{Err: fmt.Errorf("remoteui: the trigger %.64q has no number", u.ID)})
		return
	case *last == triggerID{}: // the phone has just joined
	case epoch != last.epoch:
		send(gap("the receiver restarted"))
	case number <= last.number:
		return
	case number > last.number+1:
		send(gap(fmt.Sprintf("%d did not arrive", number-last.number-1)))
	}
	*last = triggerID{epoch, number}
	m, err := screen.Parse([]byte(u.Protocols[slices.IndexFunc(u.Protocols, isTrigger)].Info))
	send(screen.Delivery{Message: m, Err: err})
}

func gap(cause string) screen.Delivery {
	return screen.Delivery{Err: fmt.Errorf("remoteui: %w: %s", screen.ErrGap, cause)}
}

// Triggers returns a stream of the raw triggers and channel changes that a receiver
// adds from now on. It needs [TriggerProtocol] in the client's profile. They are not
// kept in the listing. The stream ends as that of [Client.Events] does.
func (c *Client) Triggers(ctx context.Context) *Stream[screen.Delivery] {
	return c.triggers.Open(ctx, maxEvents)
}

// Triggers returns a stream of the raw triggers and channel changes that the receiver
// lists from now on. A receiver lists its last 32, and a delivery reports the gap if
// more came between two queries. The stream ends as that of [RemoteServer.Watch] does,
// or with [ErrOverflow] once 4,096 wait in it.
func (r *RemoteServer) Triggers(ctx context.Context) (*Stream[screen.Delivery], error) {
	listings, err := r.Watch(ctx, Profile{Protocols: []Protocol{{ShortName: TriggerProtocol}}}, "")
	if err != nil {
		return nil, err
	}
	old, err := listings.Next(ctx)
	if err != nil {
		listings.Close()
		return nil, wrap(err)
	}
	return stream.Go(ctx, maxEvents, func(ctx context.Context, send func(screen.Delivery)) error {
		defer listings.Close()
		// What was listed before is passed over: an old time base would set the clock wrong.
		var last triggerID
		_, old = splitTriggers(old)
		for _, u := range old {
			last.advance(u, func(screen.Delivery) {})
		}
		for {
			uis, err := listings.Next(ctx)
			if err != nil {
				return listings.Err()
			}
			_, uis = splitTriggers(uis)
			if last == (triggerID{}) && len(uis) > 0 {
				last.epoch, _, _ = strings.Cut(uis[0].ID, ":") // none was listed, so the first is due
			}
			for _, u := range uis {
				last.advance(u, send)
			}
		}
	}), nil
}
