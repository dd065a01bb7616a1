package cd_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const digits = "0123456789"

func serveDigits(w http.ResponseWriter, r *http.Request) {
	http.ServeContent(w, r, "map.png", time.Time{}, strings.NewReader(digits))
}

// described dials tv by way of its description.
func (tv *scriptedTV) described(cfg *cd.Config) *cd.Client {
	dev, err := cd.Describe(testenv.Context(tv.t), tv.location(), cfg)
	check(tv.t, err)
	return dial(tv.t, dev, cfg)
}

func openMedia(t *testing.T, c *cd.Client, ref string) *cd.Media {
	t.Helper()
	m, err := c.OpenMedia(testenv.Context(t), ref)
	check(t, err)
	t.Cleanup(func() { m.Close() })
	return m
}

func readFrom(m *cd.Media, offset int64) (string, error) {
	if _, err := m.Seek(offset, io.SeekStart); err != nil {
		return "", err
	}
	data, err := io.ReadAll(m)
	return string(data), err
}

func expectFrom(t *testing.T, m *cd.Media, offset int64, want string) {
	t.Helper()
	got, err := readFrom(m, offset)
	check(t, err)
	equal(t, got, want)
}

func TestResolveURL(t *testing.T) {
	t.Parallel()
	dev := cd.Device{WSURL: "wss://192.0.2.1:8/ws"}
	got, err := dev.ResolveURL("map.png")
	check(t, err)
	equal(t, got, "https://192.0.2.1:8/map.png")

	dev.ApplicationURL = "http://192.0.2.1:8/apps"
	for ref, want := range map[string]string{
		" a/flood map.png ":     "http://192.0.2.1:8/apps/a/flood%20map.png",
		"/map.png?v=2":          "http://192.0.2.1:8/map.png?v=2",
		"javascript:alert":      "http://192.0.2.1:8/apps/javascript:alert",
		"https://cdn.example/m": "https://cdn.example/m",
		"javascript://a/%0Ab":   "",
		"file:///etc/hosts":     "",
		"http://[":              "",
		"":                      "",
	} {
		if got, err := dev.ResolveURL(ref); got != want || (err == nil) == (want == "") {
			t.Errorf("ResolveURL(%q) = %q, %v; want %q", ref, got, err, want)
		}
	}
}

func TestMediaOnTheWire(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.serve(func(w http.ResponseWriter, r *http.Request) {
		tv.requests <- strings.TrimSpace(r.URL.Path + " " + r.Header.Get("Range"))
		switch r.URL.Path {
		case "/applications/map.png", "/root.png":
			serveDigits(w, r)
		case "/private":
			w.WriteHeader(http.StatusForbidden)
		default:
			http.NotFound(w, r)
		}
	})
	c := tv.described(nil)
	m := openMedia(t, c, "map.png")
	equal(t, fmt.Sprint(m.ContentType, " ", m.Size), "image/png 10")
	expectFrom(t, m, 0, digits)
	expectFrom(t, m, 7, "789")
	expectFrom(t, m, 11, "")
	expectFrom(t, openMedia(t, c, "root.png"), 9, "9")
	tv.expect("/applications/map.png", "/applications/map.png bytes=7-", "/applications/root.png", "/root.png", "/root.png bytes=9-")

	_, err := m.Seek(-1, io.SeekStart)
	wantError(t, err, fs.ErrInvalid)
	_, err = c.OpenMedia(t.Context(), "absent")
	wantError(t, err, fs.ErrNotExist)
	_, err = c.OpenMedia(t.Context(), "/private")
	wantError(t, err, fs.ErrPermission)
}

func TestMediaSeeksOnAnyServer(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	tv.serve(serveDigits)
	check(t, iotest.TestReader(openMedia(t, c, "ranges"), []byte(digits)))

	tv.serve(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, digits) })
	check(t, iotest.TestReader(openMedia(t, c, "no ranges"), []byte(digits)))

	tv.serve(func(w http.ResponseWriter, _ *http.Request) {
		w.(http.Flusher).Flush()
		_, _ = io.WriteString(w, digits)
	})
	m := openMedia(t, c, "no size")
	equal(t, m.Size, -1)
	expectFrom(t, m, 4, "456789")
	expectFrom(t, m, 20, "")
	_, err := m.Seek(0, io.SeekEnd)
	wantError(t, err, fs.ErrInvalid)
}

func TestMediaIsNeverSpliced(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	c := tv.dial(nil)
	for _, later := range []struct {
		status             int
		field, value, want string
	}{
		{200, "ETag", `"2"`, "changed"},
		{206, "Content-Range", "bytes 5-14/15", "changed"},
		{416, "Content-Range", "bytes */3", "changed"},
		{206, "Content-Range", "bytes 6-9/10", "got the range"},
		{206, "Content-Range", "nonsense", "got the range"},
	} {
		tv.serve(serveDigits)
		m := openMedia(t, c, "map.png")
		tv.serve(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(later.field, later.value)
			w.WriteHeader(later.status)
			_, _ = io.WriteString(w, digits)
		})
		if got, err := readFrom(m, 5); got != "" || err == nil || !strings.Contains(err.Error(), later.want) {
			t.Errorf("%v: read %q, %v", later, got, err)
		}
	}
}

func TestHangUpIsNotTheEndOfMedia(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.serve(serveDigits)
	m := openMedia(t, tv.dial(nil), "map.png")
	tv.serve(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	_, err := readFrom(m, 5)
	wantError(t, err, io.ErrUnexpectedEOF)
}

// stall sends the start of a file and no more.
func stall(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Length", "10")
	_, _ = io.WriteString(w, digits[:4])
	w.(http.Flusher).Flush()
	<-r.Context().Done()
}

func stalledMedia(t *testing.T) {
	tv := newScriptedTV(t)
	tv.serve(stall)
	m := openMedia(t, tv.dial(&cd.Config{Timeout: 2 * time.Second, HTTPClient: &http.Client{Timeout: time.Second}}), "map.png")
	start := time.Now()
	got, err := readFrom(m, 0)
	wantError(t, err, context.DeadlineExceeded)
	if time.Since(start) < 2*time.Second {
		t.Error("the HTTP client's timeout cut the transfer short")
	}
	tv.serve(serveDigits)
	rest, err := io.ReadAll(m)
	check(t, err)
	equal(t, got+"|"+string(rest), "0123|456789")
}

func TestCloseInterruptsMedia(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.serve(stall)
	c := tv.dial(nil)
	for _, wholeClient := range []bool{false, true} {
		m := openMedia(t, c, "a")
		var closer io.Closer = m
		if wholeClient {
			closer = c
		}
		failed := make(chan error)
		go func() { _, err := io.ReadAll(m); failed <- err }()
		check(t, closer.Close())
		wantError(t, <-failed, net.ErrClosed)
	}
	_, err := c.OpenMedia(t.Context(), "a")
	wantError(t, err, net.ErrClosed)
}

// A recorder lets through requests to one host, and only records the others.
type recorder struct {
	host   string
	others []string
}

var errRecorded = errors.New("recorded")

func (rec *recorder) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Host == rec.host {
		return http.DefaultTransport.RoundTrip(r)
	}
	rec.others = append(rec.others, r.URL.String()+r.Header.Get("Authorization"))
	return nil, errRecorded
}

func TestMediaOnAnotherHostNeedsLeave(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	const elsewhere = "http://cdn.example/map.png"
	tv.serve(http.RedirectHandler(elsewhere, http.StatusFound).ServeHTTP)
	rec := &recorder{host: tv.server.Listener.Addr().String()}
	cfg := &cd.Config{HTTPClient: &http.Client{Transport: rec}, Header: http.Header{"Authorization": {"secret"}}}
	c := tv.dial(cfg)
	_, err := c.OpenMedia(t.Context(), elsewhere)
	wantError(t, err, discovery.ErrURLRefused)
	if _, err = c.OpenMedia(t.Context(), "moved"); err == nil || !strings.Contains(err.Error(), "302") {
		t.Errorf("error %v, want one that names the redirect", err)
	}
	equal(t, rec.others, nil)

	cfg.AllowURL = func(*url.URL, netip.Addr) bool { return true }
	cfg.HTTPClient = &http.Client{Transport: rec, CheckRedirect: func(*http.Request, []*http.Request) error { return nil }}
	c = tv.dial(cfg)
	for _, ref := range []string{elsewhere, "moved"} {
		_, err = c.OpenMedia(t.Context(), ref)
		wantError(t, err, errRecorded)
	}
	equal(t, rec.others, []string{elsewhere, elsewhere}) // without the credentials
}

func TestHeaderGoesWithEveryRequest(t *testing.T) {
	t.Parallel()
	tv := newScriptedTV(t)
	tv.serve(serveDigits)
	var seen atomic.Int32
	guarded := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Token") == "7" && r.Header.Get("Origin") == "https://app.example" {
			seen.Add(1)
			tv.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(guarded.Close)
	tv.server = guarded
	c := tv.described(&cd.Config{Header: http.Header{"x-token": {"7"}}, Origin: "https://app.example"})
	expectFrom(t, openMedia(t, c, "map.png"), 8, "89")
	equal(t, seen.Load(), 5) // description, application, WebSocket, file, range
}
