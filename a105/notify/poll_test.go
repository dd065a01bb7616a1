package notify

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestPollsKeepTheirPeriod(t *testing.T) {
	for asked, want := range map[time.Duration]time.Duration{
		-1: 5 * time.Minute, 0: 5 * time.Minute, 1: 10 * time.Second, time.Hour: time.Hour, 1000 * time.Hour: 24 * time.Hour,
	} {
		simulate(t, func(r *rig) {
			r.subscribe(news, "News", asked)
			r.expectPolls(1)
			pass(want - time.Second)
			r.expectPolls(0)
			pass(time.Second)
			r.expectPolls(1)
		})
	}
}

func TestPollsOutliveStandbyAndAChangeOfClock(t *testing.T) {
	simulate(t, func(r *rig) {
		r.subscribe(news, "News", time.Hour)
		r.expectPolls(1)
		r.locked(func() { r.offset += 8 * time.Hour }) // The timers stood still.
		pass(10 * time.Second)
		r.expectPolls(1)
		r.locked(func() { r.offset -= 20 * 365 * 24 * time.Hour })
		pass(time.Hour)
		r.expectPolls(1)
	})
}

func TestFailedPollsAreLoggedAndRepeated(t *testing.T) {
	const largest = 256 << 10
	for page, cause := range map[string]string{
		"down":                         "status 503",
		"silent":                       "deadline exceeded",
		"garbage":                      "garbage in the response",
		strings.Repeat("x", largest+1): "body too large",
	} {
		simulate(t, func(r *rig) {
			r.publish(news, page)
			r.subscribe(news, "News", 24*time.Hour)
			pass(30 * time.Second)
			r.expectLog(cause)
			r.expect()
			r.publish(news, "1="+strings.Repeat("x", largest-2))
			pass(2 * time.Minute)
			r.expect("ask News 1")
		})
	}
}

func TestBadNotificationCostsOnlyItself(t *testing.T) {
	simulate(t, func(r *rig) {
		r.publish(news, "=nameless garbage 1=flood")
		r.subscribe(news, "News", time.Minute)
		r.expect("ask News 1")
		r.expectLog("one has no ID")
	})
}

func TestPollsKeepOffTheHomeNetwork(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.HTTPClient = nil
		r.config.AllowAddr = func(a netip.Addr) bool { return a == netip.MustParseAddr("10.0.0.7") }
		r.network.Dial = func(_ context.Context, _, address string) (net.Conn, error) {
			r.see("dial " + address)
			return nil, errors.New("this dialer never connects")
		}
		r.network.Lookup = func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr("192.168.1.1")}, nil
		}
		r.restart()
		for _, url := range []string{news, "http://127.0.0.1/", "http://[fe80::1]/", "http://10.0.0.8/"} {
			r.subscribe(url, "News", 0)
			r.expectLog("address refused")
		}
		r.expect()
		r.subscribe("http://10.0.0.7/", "Allowed", 0)
		r.expect("dial 10.0.0.7:80")
	})
}
