package access_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/discovery/access"
)

// reached is the status of the handler behind the policy.
const reached = http.StatusTeapot

func serve(p access.Policy, method, host string, header http.Header) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(reached) })
	p.Wrap(next).ServeHTTP(w, &http.Request{Method: method, Host: host, Header: header})
	return w
}

func TestReboundHostIsRefused(t *testing.T) {
	p := access.Policy{Hosts: []string{"tv.local"}}
	for want, hosts := range map[int][]string{
		reached: {"", "192.0.2.1", "192.0.2.1:80", "[::1]", "[fe80::1%25eth0]:80", "LocalHost:1", "TV.local.:80"},
		403:     {"example.com", "192.0.2.1.example.com", "localhost.example.com:80", "mytv.local", ":80"},
	} {
		for _, host := range hosts {
			if got := serve(p, "GET", host, nil).Code; got != want {
				t.Errorf("Host %q: status %d, want %d", host, got, want)
			}
		}
	}
}

func TestOriginMustMatchWholeForEveryMethod(t *testing.T) {
	p := access.Policy{Origins: []string{"https://example.com", "https://*.example.org", "http://a.test:8080/", "package:com.example", "null"}}
	for want, origins := range map[int][]string{
		reached: {"https://example.com", "https://EXAMPLE.com:443", "https://example.com/4", "https://a.example.org", "http://a.test:8080", "package:com.example"},
		403: {
			"", "null", "http://example.com", "https://example.com:444", "https://badexample.com", "https://example.com.test",
			"https://a@example.com", "https://example.org", "https://.example.org", "https://a.b.example.org", "http://a.test", "package:com.example2",
		},
	} {
		for _, origin := range origins {
			for _, method := range []string{"GET", "HEAD", "POST", "DELETE", "OPTIONS", "SUBSCRIBE"} {
				w := serve(p, method, "localhost", http.Header{"Origin": {origin}})
				echo := origin
				if want != reached {
					echo = ""
				}
				if w.Code != want || w.Header().Get("Access-Control-Allow-Origin") != echo || w.Header().Get("Vary") != "Origin" {
					t.Errorf("%s from %q: %d %v, want %d", method, origin, w.Code, w.Header(), want)
				}
			}
		}
	}
	if got := serve(p, "GET", "localhost", nil).Code; got != reached {
		t.Errorf("no Origin: status %d", got)
	}
	if got := serve(p, "GET", "localhost", http.Header{"Origin": {"https://example.com", "https://b.test"}}).Code; got != 403 {
		t.Errorf("two Origins: status %d", got)
	}
}

func TestAnyOriginCanReadTheResponseByDefault(t *testing.T) {
	want := http.Header{"Access-Control-Allow-Origin": {"*"}, "Access-Control-Expose-Headers": {"Location, Application-URL"}}
	for _, origin := range []string{"http://example.com/", "null"} {
		w := serve(access.Policy{}, "GET", "192.0.2.1", http.Header{"Origin": {origin}})
		if diff := cmp.Diff(want, w.Header()); diff != "" || w.Code != reached {
			t.Errorf("%s: status %d\n%s", origin, w.Code, diff)
		}
	}
}

func TestPreflightIsAnsweredWithoutAuthorize(t *testing.T) {
	p := access.Policy{Origins: []string{"https://example.com"}, Authorize: func(*http.Request) error { return errors.New("no") }}
	header := http.Header{
		"Origin":                                 {"https://example.com"},
		"Access-Control-Request-Method":          {"DELETE"},
		"Access-Control-Request-Headers":         {"authorization"},
		"Access-Control-Request-Private-Network": {"true"},
	}
	want := http.Header{
		"Vary":                                 {"Origin"},
		"Access-Control-Allow-Origin":          {"https://example.com"},
		"Access-Control-Expose-Headers":        {"Location, Application-URL"},
		"Access-Control-Allow-Methods":         {"DELETE"},
		"Access-Control-Allow-Headers":         {"authorization"},
		"Access-Control-Allow-Private-Network": {"true"},
		"Access-Control-Max-Age":               {"86400"},
	}
	w := serve(p, "OPTIONS", "localhost", header)
	if diff := cmp.Diff(want, w.Header()); diff != "" || w.Code != 204 {
		t.Errorf("status %d\n%s", w.Code, diff)
	}
	header.Set("Origin", "https://b.test")
	if got := serve(p, "OPTIONS", "localhost", header).Code; got != 403 {
		t.Errorf("unlisted origin: status %d", got)
	}
}

func TestAuthorizeDecidesAndItsReasonStaysPrivate(t *testing.T) {
	p := access.Policy{Authorize: func(r *http.Request) error {
		if r.Header.Get("Pin") != "1234" {
			return errors.New("the PIN is 1234")
		}
		return nil
	}}
	for _, method := range []string{"GET", "OPTIONS"} {
		if w := serve(p, method, "localhost", nil); w.Code != 403 || strings.Contains(w.Body.String(), "1234") {
			t.Errorf("%s without the PIN: %d %q", method, w.Code, w.Body)
		}
	}
	if got := serve(p, "GET", "localhost", http.Header{"Pin": {"1234"}}).Code; got != reached {
		t.Errorf("with the PIN: status %d", got)
	}
}
