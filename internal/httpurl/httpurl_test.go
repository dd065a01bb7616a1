package httpurl

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"
	"testing"
)

func TestBaseIsAsThePeerReachedUs(t *testing.T) {
	local := &net.TCPAddr{IP: net.ParseIP("fe80::2"), Port: 81, Zone: "eth0"}
	ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, local)
	for _, tt := range []struct {
		host     string
		tls      *tls.ConnectionState
		base, ws string
	}{
		{"192.0.2.1:80", nil, "http://192.0.2.1:80", "ws://192.0.2.1:80"},
		{"tv.local", new(tls.ConnectionState), "https://tv.local", "wss://tv.local"},
		{"[fe80::1%25wlan0]:80", nil, "http://[fe80::1]:80", "ws://[fe80::1]:80"},
		{"", nil, "http://[fe80::2]:81", "ws://[fe80::2]:81"},
	} {
		r := (&http.Request{Host: tt.host, TLS: tt.tls}).WithContext(ctx)
		if base, ws := Base(r), WebSocketBase(r); base != tt.base || ws != tt.ws {
			t.Errorf("Host %q: got %s and %s, want %s and %s", tt.host, base, ws, tt.base, tt.ws)
		}
	}
}

func TestPeerIsComparable(t *testing.T) {
	for remote, want := range map[string]string{
		"192.0.2.1:5": "192.0.2.1", "[::ffff:192.0.2.1]:5": "192.0.2.1", "[fe80::1%eth0]:5": "fe80::1", "@": "invalid IP",
	} {
		if got := Peer(&http.Request{RemoteAddr: remote}).String(); got != want {
			t.Errorf("Peer(%q) = %s, want %s", remote, got, want)
		}
	}
}

var linkLocal = &url.URL{Scheme: "http", Host: "[fe80::1%eth0]:80", Path: "/dmr/d.xml"}

func TestResolveAddsOurZoneOnce(t *testing.T) {
	for ref, want := range map[string]string{
		"a":                             "http://[fe80::1%25eth0]:80/dmr/a",
		"a:b":                           "http://[fe80::1%25eth0]:80/dmr/a:b",
		"/a?u=http://[x%20]":            "http://[fe80::1%25eth0]:80/a?u=http://[x%20]",
		"ws://[fe80::1]:81/a":           "ws://[fe80::1%25eth0]:81/a",
		"http://[fe80::1%wlan9]:81/a":   "http://[fe80::1%25eth0]:81/a",
		"http://[fe80::1%25wlan9]:81/a": "http://[fe80::1%25eth0]:81/a",
		"http://[2001:db8::1]/a%20b":    "http://[2001:db8::1]/a%20b",
		"//169.254.0.1/a":               "http://169.254.0.1/a",
	} {
		if got, err := Resolve(linkLocal, ref); err != nil || got.String() != want {
			t.Errorf("Resolve(%q) = %v, %v; want %s", ref, got, err, want)
		}
	}
	if got, err := Resolve(linkLocal, "http://[::1/"); err == nil {
		t.Errorf("an unclosed bracket gave %v", got)
	}
}

func TestCutZone(t *testing.T) {
	for ref, want := range map[string][2]string{
		"http://[fe80::1%25eth0]:80/a":  {"http://[fe80::1]:80/a", "eth0"},
		"http://[fe80::1%eth0]:80/a":    {"http://[fe80::1]:80/a", "eth0"},
		"[fe80::1%25Wi-Fi%202]:80/a":    {"[fe80::1]:80/a", "Wi-Fi 2"},
		"http://[fe80::1%25]/a":         {"http://[fe80::1]/a", "25"},
		"http://[fe80::1]/a%20[b]":      {"http://[fe80::1]/a%20[b]", ""},
		"/a?u=http://[fe80::1%25eth0]/": {"/a?u=http://[fe80::1%25eth0]/", ""},
		"":                              {},
	} {
		if without, zone := CutZone(ref); [2]string{without, zone} != want {
			t.Errorf("CutZone(%q) = %q, %q; want %q", ref, without, zone, want)
		}
	}
}

func FuzzResolve(f *testing.F) {
	f.Add("http://[fe80::1%wlan9]:81/a")
	f.Add("_urn:a:b")
	f.Fuzz(func(t *testing.T, ref string) {
		if u, err := Resolve(linkLocal, ref); err == nil && !hasAuthority(ref) && u.Host != linkLocal.Host {
			t.Errorf("Resolve(%q) left the host: %v", ref, u)
		}
	})
}
