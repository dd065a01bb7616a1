package screen

import (
	"net/netip"
	"net/url"
	"testing"
)

func TestTwoWayAddressGetsOurZone(t *testing.T) {
	c := &Client{location: &url.URL{Scheme: "http", Host: "[fe80::1%eth0]:80"}}
	c.cfg.AllowURL = func(*url.URL, netip.Addr) bool { return true }
	for _, address := range []string{"[fe80::2]:81", "fe80::2:81", "[fe80::2%theirs]:81"} {
		got, err := c.twoWayTarget(TwoWayStatus{Prepared: true, Address: address})
		if want := "[fe80::2%eth0]:81"; got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", address, got, err, want)
		}
	}
}
