package delivery

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// A history is a home and what happens in it. Its seed decides all of it.
type history struct {
	clients  [len(appNames)]client
	clockSet bool // else the TV's clock is at the year 2000
	steps    []step
}

// A client is the kind of code by which an application talks to the TV.
type client string

const (
	ours client = "cd"
	slow client = "cd, taking 2 s over each table"
	bare client = "a bare standard client"
)

// A step is one action and the pause after it. An action that makes no sense
// when its turn comes does nothing, so any step can be left out of a history.
type step struct {
	action *action
	app    int // an index of appNames; it also names that application's phone
	pause  time.Duration
}

// An action is something that the broadcast, a user or the network does.
type action struct {
	name   string // APP and PHONE stand for those of the step
	weight int
	do     func(*world, *app)
}

var open = &action{"open APP", 8, func(_ *world, a *app) { a.open() }}

var actions = []*action{
	{"publish an alert", 9, func(w *world, _ *app) { w.tv.publish("alert") }},
	{"publish an update", 4, func(w *world, _ *app) { w.tv.publish("update") }},
	{"publish a cancel", 3, func(w *world, _ *app) { w.tv.publish("cancel") }},
	{"publish an alert and its update", 4, func(w *world, _ *app) { w.tv.publish("alert"); w.tv.publish("update") }},
	{"repeat the table", 2, func(w *world, _ *app) { w.tv.repeat() }},
	{"clear the alerts", 3, func(w *world, _ *app) { w.tv.clear() }},

	open,
	{"close APP", 7, func(_ *world, a *app) { a.close() }},
	{"kill APP", 7, func(_ *world, a *app) { a.kill() }},
	{"suspend APP", 5, func(_ *world, a *app) { a.suspend() }},
	{"cancel the launch of APP, and close it", 2, func(_ *world, a *app) { a.cancelLaunch() }},

	{"PHONE sleeps", 4, func(_ *world, a *app) { a.phone.setLink(false) }},
	{"PHONE wakes", 4, func(_ *world, a *app) { a.phone.setLink(true) }},
	{"PHONE gets a new IPv4 address", 2, func(w *world, a *app) { a.phone.move(w.freshAddr(), "") }},
	{"the owner moves, and the guest gets its address", 2, func(w *world, _ *app) { w.reassign() }},
	{"applications on PHONE change their IP family", 3, func(_ *world, a *app) { a.phone.changeFamily() }},
	{"another application on PHONE follows the service", 2, func(_ *world, a *app) { a.phone.visit(followService) }},
	{"another application on PHONE opens and closes alerts", 2, func(_ *world, a *app) { a.phone.visit(peekAtAlerts) }},
	{"a bare application on PHONE subscribes and unsubscribes", 2, func(_ *world, a *app) { a.phone.visit(a.phone.peekBare) }},

	{"restart the TV", 2, func(w *world, _ *app) { w.tv.restart(orderly, 0) }},
	{"kill -9 the TV", 3, func(w *world, _ *app) { w.tv.restart(killed, 0) }},
	{"kill -9 the TV; its clock jumps 26 years on", 1, func(w *world, _ *app) { w.tv.restart(killed, 26) }},
	{"restart the TV; its clock jumps 26 years back", 1, func(w *world, _ *app) { w.tv.restart(orderly, -26) }},
	{"the store fails", 1, func(w *world, _ *app) { w.tv.setStoreFailing(true) }},
	{"the store works", 2, func(w *world, _ *app) { w.tv.setStoreFailing(false) }},
}

// After a pause of zero, the next step races with the effects of this one.
var pauses = []time.Duration{
	0, 0, time.Millisecond, time.Millisecond, time.Second, time.Second, time.Second,
	3 * time.Second, 6 * time.Second, 6 * time.Second, 35 * time.Second, recovery + time.Second,
}

func newHistory(seed uint64) history {
	r := rand.New(rand.NewPCG(seed, 0))
	h := history{clockSet: r.IntN(3) > 0}
	for i := range h.clients {
		h.clients[i] = pick(r, []client{ours, ours, slow, bare, bare})
		if i == 0 || r.IntN(3) == 0 {
			h.steps = append(h.steps, step{open, i, 3 * time.Second})
		}
	}
	var weighted []*action
	for _, a := range actions {
		for range a.weight {
			weighted = append(weighted, a)
		}
	}
	for range 4 + r.IntN(14) {
		h.steps = append(h.steps, step{pick(r, weighted), pick(r, []int{0, 0, 0, 0, 1, 2}), pick(r, pauses)})
	}
	return h
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (s step) String() string {
	name := appNames[s.app]
	return strings.NewReplacer("APP", name.String(), "PHONE", name.phone).Replace(s.action.name)
}

func (h history) String() string {
	var b strings.Builder
	for i, c := range h.clients {
		fmt.Fprintf(&b, "%v uses %s\n", appNames[i], c)
	}
	fmt.Fprintf(&b, "the TV's clock is set: %t\n", h.clockSet)
	for i, s := range h.steps {
		fmt.Fprintf(&b, "%2d. %v; wait %v\n", i+1, s, s.pause)
	}
	return b.String()
}
