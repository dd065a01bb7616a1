package tables

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/guard"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
)

func TestDownloadSizes(t *testing.T) {
	small := []byte(tptXML(1, ""))
	large := append([]byte(tptXML(1, "")), strings.Repeat(" ", 8<<20)...)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/packed", http.StatusFound)
		case "/packed":
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(inflate.Gzip(small))
		case "/full":
			_, _ = w.Write(large[:8<<20])
		case "/chunked":
			_, _ = w.Write(large[:8<<20+1])
		case "/unpacked":
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(inflate.Gzip(large))
		case "/declared": // must be refused without waiting for the body
			w.Header().Set("Content-Length", "8388609")
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		}
	}))
	defer server.Close()
	client := guard.Client(guard.Config{Allow: netip.Addr.IsLoopback})
	for path, want := range map[string]error{
		"/moved": nil, "/full": nil,
		"/chunked": tpt.ErrTooLarge, "/unpacked": tpt.ErrTooLarge, "/declared": tpt.ErrTooLarge,
	} {
		got, err := download(testenv.Context(t), client, server.URL+path)
		if !errors.Is(err, want) || (got != nil) != (want == nil) {
			t.Errorf("%s: %v, want %v", path, err, want)
		}
	}
}

func TestRefusedHostIsReportedAndLeftAlone(t *testing.T) {
	var dials, lookups atomic.Int32
	client := guard.Client(guard.Config{
		Dial: func(context.Context, string, string) (net.Conn, error) {
			dials.Add(1)
			return nil, errors.New("recorded, not dialled")
		},
		Lookup: func(context.Context, string) ([]netip.Addr, error) {
			lookups.Add(1)
			return []netip.Addr{netip.MustParseAddr("192.168.0.1")}, nil
		},
	})
	run(t, Config{Client: client}, func(h *harness) {
		for range 50 {
			h.want(seg)
			h.after(time.Second)
		}
		if r := h.result(); !errors.Is(r.Err, guard.ErrRefused) || dials.Load() != 0 || lookups.Load() != 1 {
			t.Errorf("%v after %d lookups and %d dials", r.Err, lookups.Load(), dials.Load())
		}
	})
}

func FuzzLocate(f *testing.F) {
	for _, ref := range []string{"http://a.test/b", "a.test:80/b", "../c", "//a.test/b", "file:///x", "%"} {
		f.Add(ref)
	}
	base := &url.URL{Scheme: "http", Host: "xbc.test", Path: "/a"}
	f.Fuzz(func(t *testing.T, ref string) {
		locator, address, err := locate(base, ref)
		if err == nil && (locator == "" || !strings.HasPrefix(address, "http://") && !strings.HasPrefix(address, "https://")) {
			t.Errorf("%q gives %q at %q", ref, locator, address)
		}
	})
}
