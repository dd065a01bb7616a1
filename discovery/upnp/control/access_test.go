package control_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

// useEveryMethod returns the errors of a call, a description and a subscription.
func useEveryMethod(t *testing.T, device http.HandlerFunc, cfg control.Config) []error {
	server := httptest.NewServer(device)
	defer server.Close()
	service := upnp.Service{Type: clientType, SCPDURL: "/s", ControlURL: "/c", EventURL: "/e"}
	c, err := control.NewClient(&upnp.Description{Location: server.URL, Device: upnp.Device{Services: []upnp.Service{service}}}, clientType, cfg)
	if err != nil {
		t.Fatal(err)
	}
	callErr := c.Call(t.Context(), "Get", nil, nil)
	_, scpdErr := c.SCPD(t.Context())
	events, err := c.Subscribe(t.Context())
	if err == nil {
		events.Close()
	}
	return []error{callErr, scpdErr, err}
}

func TestHeaderGoesWithEveryRequest(t *testing.T) {
	seen := make(chan string, 8)
	useEveryMethod(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("SID", "uuid:1")
		seen <- r.Method + " " + r.Header.Get("Authorization") + " " + strings.Join(r.Header.Values("Content-Type"), "+")
	}, control.Config{Header: http.Header{"Authorization": {"k"}, "Content-Type": {"x"}}})
	close(seen)
	var got []string
	for request := range seen {
		got = append(got, request)
	}
	checkEqual(t, []string{`POST k text/xml; charset="utf-8"`, "GET k x", "SUBSCRIBE k x", "UNSUBSCRIBE k x"}, got)
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestHeaderGoesToNobodyElse(t *testing.T) {
	for _, elsewhere := range []string{"https://192.0.2.9/s", "http://192.0.2.1/s"} {
		var got []string
		redirect := transportFunc(func(r *http.Request) (*http.Response, error) {
			got = append(got, r.URL.String()+" "+r.Header.Get("X-Token"))
			resp := &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader("<scpd/>"))}
			if r.URL.Path == "/moved" {
				resp.StatusCode, resp.Header = http.StatusFound, http.Header{"Location": {elsewhere}}
			}
			return resp, nil
		})
		cfg := control.Config{
			HTTPClient: &http.Client{Transport: redirect, CheckRedirect: func(*http.Request, []*http.Request) error { return nil }},
			Header:     http.Header{"X-Token": {"k"}},
			AllowURL:   func(*url.URL) bool { return true },
		}
		for _, ref := range []string{"/moved", elsewhere} {
			if _, err := clientAt(t, "https://192.0.2.1/", ref, cfg).SCPD(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		checkEqual(t, []string{"https://192.0.2.1/moved k", elsewhere + " ", elsewhere + " "}, got)
	}
}

func TestRefusalsAreTyped(t *testing.T) {
	for state, want := range map[string]error{"pending": access.ErrPending, "refused": access.ErrRefused, "": access.ErrRefused} {
		for i, err := range useEveryMethod(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Secondscreen-Access", state)
			w.WriteHeader(http.StatusForbidden)
		}, control.Config{}) {
			if !errors.Is(err, want) {
				t.Errorf("%q, method %d: %v", state, i, err)
			}
		}
	}
}
