package tpt

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/secondscreen/secondscreen/trigger"
)

// ErrNoTarget reports an application, event or data that a TPT does not have.
var ErrNoTarget = errors.New("tpt: no such target")

// A Target is what an activation names. Its fields point into the TPT.
type Target struct {
	App   *App
	Event *Event
	Data  *Data // nil if the activation names none
}

// Lookup finds the target of an activation, or returns [ErrNoTarget]. Where an
// ID is used twice, the first counts. It searches the table: for many lookups,
// use [TPT.Index].
func (t *TPT) Lookup(e trigger.Event) (Target, error) {
	i := slices.IndexFunc(t.Apps, func(a App) bool { return a.ID == e.AppID })
	if i < 0 {
		return Target{}, noTarget(e, "application", e.AppID)
	}
	app := &t.Apps[i]
	i = slices.IndexFunc(app.Events, func(event Event) bool { return event.ID == e.EventID })
	if i < 0 {
		return Target{}, noTarget(e, "event", e.EventID)
	}
	target := Target{App: app, Event: &app.Events[i]}
	if e.HasData {
		i = slices.IndexFunc(target.Event.Data, func(d Data) bool { return d.ID == e.DataID })
		if i < 0 {
			return Target{}, noTarget(e, "data", e.DataID)
		}
		target.Data = &target.Event.Data[i]
	}
	return target, nil
}

func noTarget(e trigger.Event, missing string, id uint16) error {
	return fmt.Errorf("%w %v: there is no %s %d", ErrNoTarget, e, missing, id)
}

// An Index finds targets in constant time. It is safe for concurrent use, and
// holds until its table is changed.
type Index struct {
	apps    map[uint16]bool
	targets map[trigger.Event]Target
}

// Index returns an index of the table's targets.
func (t *TPT) Index() *Index {
	x := &Index{apps: make(map[uint16]bool), targets: make(map[trigger.Event]Target)}
	for i := range t.Apps {
		app := &t.Apps[i]
		if x.apps[app.ID] {
			continue
		}
		x.apps[app.ID] = true
		for j := range app.Events {
			event := &app.Events[j]
			if !x.add(trigger.Event{AppID: app.ID, EventID: event.ID}, Target{App: app, Event: event}) {
				continue
			}
			for k := range event.Data {
				data := &event.Data[k]
				x.add(trigger.Event{AppID: app.ID, EventID: event.ID, DataID: data.ID, HasData: true}, Target{app, event, data})
			}
		}
	}
	return x
}

// add reports whether the name was free.
func (x *Index) add(name trigger.Event, target Target) bool {
	_, taken := x.targets[name]
	if !taken {
		x.targets[name] = target
	}
	return !taken
}

// Lookup is [TPT.Lookup].
func (x *Index) Lookup(e trigger.Event) (Target, error) {
	if !e.HasData {
		e.DataID = 0
	}
	if target, ok := x.targets[e]; ok {
		return target, nil
	}
	if !x.apps[e.AppID] {
		return Target{}, noTarget(e, "application", e.AppID)
	}
	if _, ok := x.targets[trigger.Event{AppID: e.AppID, EventID: e.EventID}]; !ok {
		return Target{}, noTarget(e, "event", e.EventID)
	}
	return Target{}, noTarget(e, "data", e.DataID)
}

// absoluteURL matches a URL that has a scheme (RFC 3986 3.1).
var absoluteURL = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)

// Resolve returns one of the table's URLs with BaseURL in front, unless it is
// absolute or empty. As A/105 6.3 asks, the two are joined as they stand, not
// by the rules of RFC 3986: no slash is added and no path segment removed.
func (t *TPT) Resolve(url string) string {
	if url == "" || absoluteURL.MatchString(url) {
		return url
	}
	return t.BaseURL + url
}
