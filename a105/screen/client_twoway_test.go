package screen

import (
	"errors"
	"net/netip"
	"net/url"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func TestTwoWayTargetStaysOnTheReceiver(t *testing.T) {
	c := &link{cfg: new(ClientConfig), location: &url.URL{Host: "192.0.2.1:80"}}
	for address, want := range map[string]string{
		"192.0.2.1:9": "192.0.2.1:9", "192.0.2.1: 9": "192.0.2.1:9", ":9": "192.0.2.1:9",
		"0.0.0.0:9": "192.0.2.1:9", "198.51.100.1:9": "192.0.2.1:9",
		"": "", "9": "", "192.0.2.1:0": "", "192.0.2.1:65536": "",
	} {
		if got, err := c.twoWayTarget(TwoWayStatus{true, address}); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", address, got, err, want)
		}
	}
	c.cfg.AllowURL = func(u *url.URL, _ netip.Addr) bool { return u.Hostname() == "2001:db8::1" }
	if got, err := c.twoWayTarget(TwoWayStatus{true, "2001:db8::1:9"}); got != "[2001:db8::1]:9" {
		t.Errorf("an allowed host: %q, %v", got, err)
	}
	if _, err := c.twoWayTarget(TwoWayStatus{true, "192.0.2.1:9"}); !errors.Is(err, control.ErrURLRefused) {
		t.Errorf("a refused host: %v", err)
	}
}

func TestTwoWayAddressGetsOurZone(t *testing.T) {
	c := &link{cfg: new(ClientConfig), location: &url.URL{Scheme: "http", Host: "[fe80::1%eth0]:80"}}
	c.cfg.AllowURL = func(*url.URL, netip.Addr) bool { return true }
	for _, address := range []string{"[fe80::2]:81", "fe80::2:81", "[fe80::2%theirs]:81"} {
		got, err := c.twoWayTarget(TwoWayStatus{Prepared: true, Address: address})
		if want := "[fe80::2%eth0]:81"; got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", address, got, err, want)
		}
	}
}
