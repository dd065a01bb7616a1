package discovery

import (
	"log/slog"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

func named(name string) page {
	return page{body: "<root><device><friendlyName>" + name + "</friendlyName></device></root>"}
}

func TestRenamedTVWithTwoAddressesStaysOne(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, named("Old"))
		w.hear(Found, service("a", hostA, "1"))
		w.want("found 192.0.2.1:80 Old")
		w.set(hostA, named("New"))
		w.set(host6, named("New"))
		w.hear(Found, service("a", host6, "1"))
		time.Sleep(time.Minute)
		w.want("changed [2001:db8::1]:80 New", "changed 192.0.2.1:80 New")
	})
}

func TestBoxThatWasBusyIsNotHiddenByAnother(t *testing.T) {
	withWatcher(t, func(w *watcher) {
		w.set(hostA, named("Kitchen"))
		w.hear(Found, service("a", hostA, "1"))
		w.set(hostA, page{})
		w.set(hostB, named("Den"))
		w.hear(Found, service("a", hostB, "1"))
		w.want("found 192.0.2.1:80 Kitchen", "changed 192.0.2.2:80 Den")
		w.set(hostA, named("Kitchen"))
		time.Sleep(time.Minute)
		w.want("found 192.0.2.1:80 Kitchen")
	})
}

func TestTrackerSaysWhatItDrops(t *testing.T) {
	var log strings.Builder
	c := new(lan).config()
	c.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	var services []ssdp.Service
	for port := range 2 * maxPerDevice {
		services = append(services, service("a", "192.0.2.1:"+strconv.Itoa(1000+port), ""))
	}
	services[0].Header = ssdp.Header{{Name: "WAKEUP", Value: "Timeout=10"}}
	for i := range maxCandidates {
		services = append(services, service(strconv.Itoa(i), hostA, ""))
	}
	findAmong(t, c, func(Device) {}, services...)
	for _, want := range []string{"the device has too many", "too many devices", "not described", "no MAC address"} {
		if n := strings.Count(log.String(), want); n != 1 {
			t.Errorf("%q is logged %d times", want, n)
		}
	}
}

func TestUnclosedTagLosesNoTV(t *testing.T) {
	var (
		l   lan
		log strings.Builder
	)
	l.set(hostA, page{applicationURL: "/apps", body: `<root><device><friendlyName>Kitchen TV</friendlyName>
		<serviceList><service><controlURL>/c <eventSubURL>/e</eventSubURL></service></serviceList></device></root>`})
	c := l.config()
	c.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	findAmong(t, c, func(d Device) {
		if d.Err != nil || d.Name != "Kitchen TV" || d.ApplicationURL != "http://192.0.2.1:80/apps" {
			t.Errorf("got %+v", d)
		}
	}, service("a", hostA, ""), service("b", hostA, ""))
	if n := strings.Count(log.String(), "not well formed"); n != 1 {
		t.Errorf("logged %q", log.String())
	}
}

func TestAnotherBoxIsNotTakenForOneThatMoved(t *testing.T) {
	at := func(host string, p page) Device {
		var l lan
		l.set(host, p)
		return l.config().describe(t.Context(), service("a", host, ""))
	}
	was := at(hostA, named("Kitchen"))
	for what, right := range map[string]bool{
		"moved":       at(hostB, named("Kitchen")).MayBe(was),
		"renamed":     at("192.0.2.1:81", named("Den")).MayBe(was),
		"undescribed": at(hostB, page{}).MayBe(was),
		"another box": !at(hostB, named("Den")).MayBe(was),
	} {
		if !right {
			t.Errorf("%s: misjudged", what)
		}
	}
}
