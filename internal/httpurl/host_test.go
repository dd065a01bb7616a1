package httpurl

import (
	"net/url"
	"testing"
)

func TestSameHost(t *testing.T) {
	for hosts, want := range map[[2]string]bool{
		{"192.0.2.1:80", "192.0.2.1:81"}:      true,
		{"192.0.2.1", "[::ffff:192.0.2.1]"}:   true,
		{"[2001:db8::1]", "[2001:DB8:0::01]"}: true,
		{"tv.example", "TV.example:80"}:       true,
		{"192.0.2.1", "192.0.2.2"}:            false,
		{"[fe80::1%a]", "[fe80::1%b]"}:        false,
		{"tv.example", "other.example"}:       false,
	} {
		if got := SameHost(&url.URL{Host: hosts[0]}, &url.URL{Host: hosts[1]}); got != want {
			t.Errorf("SameHost(%q) = %v", hosts, got)
		}
	}
}
