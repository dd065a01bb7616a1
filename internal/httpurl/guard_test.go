package httpurl

import (
	"errors"
	"net/netip"
	"net/url"
	"testing"
)

func TestGuardKeepsADeviceToItsHost(t *testing.T) {
	for _, c := range []struct{ source, ref, want string }{
		{"http://192.0.2.1/d.xml", "ws://192.0.2.1:9/x", "ws://192.0.2.1:9/x"},
		{"http://192.0.2.1/d.xml", "ws://[::ffff:192.0.2.1]/x", "ws://[::ffff:192.0.2.1]/x"},
		{"http://tv.example/", "ws://TV.example/x", "ws://TV.example/x"},
		{"http://[fe80::1%25eth0]/", "ws://[fe80::1%25wlan7]/x", "ws://[fe80::1%25eth0]/x"},
		{"http://192.0.2.1/", "ws://192.0.2.2/x", ""},
		{"http://192.0.2.1/", "ws://192.0.2.1@other.example/x", ""},
		{"http://tv.example/", "ws://other.example/x", ""},
		{"http://192.0.2.1/", "ftp://192.0.2.1/x", ""},
	} {
		u, err := Guard{}.Resolve(c.source, c.ref, "ws", "wss")
		if c.want == "" && !errors.Is(err, ErrRefused) || c.want != "" && (err != nil || u.String() != c.want) {
			t.Errorf("%s in %s: got %v, %v; want %q", c.ref, c.source, u, err, c.want)
		}
	}
}

func TestAllowReplacesTheDefaultAndCannotChangeTheURL(t *testing.T) {
	g := Guard{From: netip.MustParseAddr("192.0.2.1"), Allow: func(u *url.URL, from netip.Addr) bool {
		allowed := u.Host != from.String()
		u.Host = "changed.example"
		return allowed
	}}
	if u, err := g.Resolve("http://192.0.2.1/", "http://cdn.example/a"); err != nil || u.Host != "cdn.example" {
		t.Errorf("got %v, %v", u, err)
	}
	for _, ref := range []string{"/own", "http://:80/a"} {
		if _, err := g.Resolve("http://192.0.2.1/", ref); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: got %v", ref, err)
		}
	}
}
