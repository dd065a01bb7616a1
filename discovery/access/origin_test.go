package access

import (
	"strings"
	"testing"
)

func FuzzOrigin(f *testing.F) {
	for _, seed := range []string{"https://a.example.org:443/4", "https://a.example.org@b.test", "package:com.example", "null"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if !listed([]string{"https://*.example.org"}, value) {
			return
		}
		// Read again, without net/url.
		rest, secure := strings.CutPrefix(strings.ToLower(value), "https://")
		host := rest[:strings.IndexAny(rest+"/", "/?#")]
		host = strings.TrimSuffix(strings.TrimSuffix(host, ":443"), ":")
		if _, parent, _ := strings.Cut(host, "."); !secure || parent != "example.org" {
			t.Errorf("admitted %q", value)
		}
	})
}
