package gena

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A device is a scripted publisher, and the subscription made to it.
type device struct {
	*Subscription
	events chan Event
	ended  chan error

	script   sync.Mutex
	requests []string
	callback string
	sids     int
	known    string
	down     bool
	silent   bool
}

func (d *device) RoundTrip(r *http.Request) (*http.Response, error) {
	var silent bool
	d.edit(func() { silent = d.silent })
	if silent {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	d.script.Lock()
	defer d.script.Unlock()
	header := func(name string) string { return strings.Join(r.Header[name], "") }
	d.requests = append(d.requests, strings.TrimSpace(r.Method+" "+header("SID")))
	w := httptest.NewRecorder()
	switch {
	case d.down:
		w.WriteHeader(http.StatusServiceUnavailable)
	case header("SID") == "":
		d.sids++
		d.known, d.callback = fmt.Sprint(d.sids), strings.Trim(header("CALLBACK"), "<>")
	case header("SID") != d.known:
		w.WriteHeader(http.StatusPreconditionFailed)
	}
	w.Header().Set("SID", d.known)
	w.Header().Set("TIMEOUT", "Second-20")
	return w.Result(), nil
}

// after lets time pass and returns the requests made meanwhile.
func (d *device) after(wait time.Duration) (requests []string) {
	time.Sleep(wait)
	synctest.Wait()
	d.edit(func() { requests, d.requests = d.requests, nil })
	return requests
}

func (d *device) edit(f func()) {
	d.script.Lock()
	defer d.script.Unlock()
	f()
}

func (d *device) notify(body string, headers ...string) int {
	var r *http.Request
	d.edit(func() {
		r = request("NOTIFY", d.callback, body, append([]string{ntEvent, "NTS: upnp:propchange", "SID: " + d.known}, headers...)...)
	})
	return d.take(r)
}

func (d *device) event(seq string) Event {
	d.notify("<propertyset/>", "SEQ: "+seq)
	e := <-d.events
	e.Values = nil
	return e
}

func withDevice(t *testing.T, f func(*testing.T, *device)) {
	synctest.Test(t, func(t *testing.T) {
		d := &device{events: make(chan Event, 8), ended: make(chan error, 1)}
		d.Subscription = newSubscription(&http.Client{Transport: d}, "http://192.0.2.2/e", func(e Event) { d.events <- e })
		d.inbox = inbox{url.URL{Scheme: "http", Host: "192.0.2.1"}, func() {}}
		d.localAddr = func(context.Context) (netip.Addr, error) { return d.local, nil }
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		equal(t, nil, d.subscribe(ctx, false))
		go func() { d.ended <- d.Keep(ctx) }()
		equal(t, []string{"SUBSCRIBE"}, d.after(0))
		f(t, d)
	})
}

func TestSubscriptionRenewsAndRecoversFromRestart(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		equal(t, Event{Initial: true}, d.event("0"))
		equal(t, []string{"SUBSCRIBE 1", "SUBSCRIBE 1"}, d.after(25*time.Second))
		d.edit(func() { d.known = "" })
		equal(t, []string{"SUBSCRIBE 1", "UNSUBSCRIBE 1", "SUBSCRIBE"}, d.after(6*time.Second))
		equal(t, Event{Initial: true, Gap: true, Resubscribed: true}, d.event("0"))
	})
}

func TestFalseAlarmsDelayButHideNoHangUp(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		signal(d.hangUp)
		equal(t, []string{"SUBSCRIBE 1"}, d.after(0))
		for _, rest := range []time.Duration{firstHangUpDelay, 2 * firstHangUpDelay} {
			signal(d.hangUp)
			equal(t, nil, d.after(rest-time.Millisecond))
			equal(t, []string{"SUBSCRIBE 1"}, d.after(time.Millisecond))
		}
	})
}

func TestHangUpPromptsOneRenewal(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		signal(d.hangUp)
		equal(t, []string{"SUBSCRIBE 1"}, d.after(0))
		signal(d.hangUp)
		equal(t, nil, d.after(time.Second))
	})
}

func TestSequenceOddities(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		equal(t, Event{Initial: true}, d.event("0"))
		equal(t, Event{OutOfOrder: true}, d.event("0"))
		equal(t, Event{OutOfOrder: true}, d.event(""))
		equal(t, Event{Seq: 1}, d.event("1"))
		equal(t, Event{Seq: 1, OutOfOrder: true}, d.event("1"))
		equal(t, nil, d.after(time.Second))
		equal(t, Event{Seq: 3, Gap: true}, d.event("3"))
		equal(t, Event{Seq: 2, OutOfOrder: true}, d.event("2"))
		equal(t, []string{"UNSUBSCRIBE 1", "SUBSCRIBE"}, d.after(time.Second))
		equal(t, Event{Seq: 1<<32 - 1, Gap: true, Resubscribed: true}, d.event("4294967295"))
		equal(t, Event{Seq: 1}, d.event("1"))
		equal(t, nil, d.after(time.Second))
	})
}

func TestLostDeviceIsAnnouncedThenGivenUp(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		d.edit(func() { d.down = true })
		e := <-d.events
		equal(t, true, e.Gap && errors.Is(e.Err, ErrLost))
		start := time.Now()
		equal(t, "SUBSCRIBE http://192.0.2.2/e: status 503", (<-d.ended).Error())
		equal(t, giveUpAfter, time.Since(start).Truncate(time.Minute))
		equal(t, 0, len(d.events))
	})
}

func TestBadNotifications(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		const body = "<propertyset/>"
		equal(t, 412, d.take(request("NOTIFY", "/guess", body, ntEvent, "NTS: upnp:propchange", "SID: other")))
		equal(t, 405, d.take(request("GET", "/", "")))
		equal(t, 0, len(d.events))
		for _, refused := range []func() int{
			func() int { return d.notify(body, "SID: other") },
			func() int { return d.notify(body, "NTS: ssdp:alive") },
			func() int {
				return d.take(request("NOTIFY", "/guess", body, ntEvent, "NTS: upnp:propchange", "SID: 1"))
			},
		} {
			equal(t, 412, refused())
			equal(t, 412, refused())
			equal(t, 1, len(d.events)) // a run of refusals is told once
			e := <-d.events
			equal(t, true, e.Gap && e.Err != nil && e.Values == nil)
			equal(t, 200, d.notify(body))
			<-d.events
		}
		for _, bad := range []string{"<propertyset>", "<html/>", body + strings.Repeat(" ", maxBody)} {
			equal(t, 400, d.notify(bad))
			e := <-d.events
			equal(t, true, e.Gap && e.Err != nil && e.Values == nil)
		}
	})
}

func TestUnansweredRenewalIsReportedAtOnce(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		d.edit(func() { d.silent = true })
		start := time.Now()
		equal(t, true, errors.Is((<-d.events).Err, ErrLost))
		equal(t, 20*time.Second, time.Since(start)) // half the lease, and one timeout
		d.after(time.Minute)
		equal(t, 0, len(d.events))
		d.edit(func() { d.silent = false })
	})
}
