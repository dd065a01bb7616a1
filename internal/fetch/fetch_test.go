package fetch

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func get(t *testing.T, c *http.Client, url string, limit int) (*Response, error) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	return Do(c, req, limit)
}

func TestLimits(t *testing.T) {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !r.Close {
			t.Error("the connection would be kept idle")
		}
		pad := maxHeaderBytes - 1024
		if r.URL.Path == "/long" {
			pad = maxHeaderBytes
		}
		w.Header().Set("Pad", strings.Repeat("x", pad))
		_, _ = io.WriteString(w, "12345")
	}))
	defer s.Close()
	for _, limit := range []int{5, math.MaxInt} {
		if resp, err := get(t, nil, s.URL, limit); err != nil || !resp.OK() || string(resp.Body) != "12345" {
			t.Errorf("limit %d: %v", limit, err)
		}
	}
	if _, err := get(t, nil, s.URL, 4); !errors.Is(err, ErrTooLarge) {
		t.Errorf("long body: %v", err)
	}
	if _, err := get(t, nil, s.URL+"/long", 5); err == nil {
		t.Error("long header accepted")
	}
}

func TestRedirectsAreFollowedOnlyOnRequest(t *testing.T) {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/" {
			http.Redirect(w, r, "/moved", http.StatusFound)
		}
	}))
	defer s.Close()
	follows := &http.Client{Transport: s.Client().Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return nil }}
	for c, want := range map[*http.Client]int{nil: 302, s.Client(): 302, follows: 200} {
		if resp, err := get(t, c, s.URL, 100); err != nil || resp.StatusCode != want {
			t.Errorf("got %+v, %v; want status %d", resp, err, want)
		}
	}
	if s.Client().CheckRedirect != nil {
		t.Error("the caller's client was altered")
	}
}

func TestSilentDeviceTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		c := Client(nil)
		c.Transport.(DialEnder).DialContext = func(context.Context, string, string) (net.Conn, error) { return ours, nil }
		start := time.Now()
		if _, err := get(t, c, "http://192.0.2.1/", 1); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != 10*time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func TestReadAllReportsTheReadersError(t *testing.T) {
	if _, err := ReadAll(iotest.ErrReader(io.ErrUnexpectedEOF), 1); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
