package pdi_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func TestHandlerServesTheTable(t *testing.T) {
	var h pdi.Handler
	ask := func(method, etag string, status int) *httptest.ResponseRecorder {
		t.Helper()
		w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), method, "/", nil)
		r.Header.Set("If-None-Match", etag)
		if h.ServeHTTP(w, r); w.Code != status {
			t.Errorf("%s gave %d, want %d", method, w.Code, status)
		}
		return w
	}
	ask("GET", "", 404)
	if err := h.Publish(everyKind()); err != nil {
		t.Fatal(err)
	}
	wantCause(t, h.Publish(&pdi.Table{}), "missing")
	w := ask("GET", "", 200)
	if w.Body.String() != wireTable || w.Header().Get("Content-Type") != "text/xml" {
		t.Error(w.Header(), w.Body)
	}
	ask("GET", w.Header().Get("ETag"), 304)
	ask("PUT", "", 405)
}

func TestFetchIsGuardedAndBounded(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/moved", http.RedirectHandler("/table", http.StatusFound))
	mux.HandleFunc("/table", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, wireTable) })
	mux.HandleFunc("/huge", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, pdi.MaxSize+1)) })
	server := httptest.NewServer(mux)
	defer server.Close()
	cfg := &pdi.ClientConfig{AllowAddr: netip.Addr.IsLoopback}
	if table, err := pdi.Fetch(t.Context(), server.URL+"/moved", cfg); err != nil || table.ID != "urn:t" {
		t.Error(table, err)
	}
	if _, err := pdi.Fetch(t.Context(), server.URL+"/huge", cfg); !errors.Is(err, pdi.ErrTooLarge) {
		t.Error(err)
	}
	if _, err := pdi.Fetch(t.Context(), server.URL+"/table", nil); !errors.Is(err, pdi.ErrRefused) {
		t.Error(err)
	}
}

// handlerTransport answers from a Handler, without a network.
type handlerTransport struct {
	pdi.Handler
	requests atomic.Int32
}

func (h *handlerTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	h.requests.Add(1)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w.Result(), nil
}

func TestFollowTracksTheEngine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		check := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		check(engine.Command(caption.Command{ID: caption.PDITable, Data: []byte("tv.example/a")}))
		var server handlerTransport
		updates := pdi.Follow(t.Context(), engine, &pdi.ClientConfig{HTTPClient: &http.Client{Transport: &server}})
		defer updates.Close()
		next := func(url string, within time.Duration) pdi.Update {
			t.Helper()
			start := time.Now()
			u, err := updates.Next(t.Context())
			if check(err); u.URL != url || time.Since(start) > within {
				t.Fatalf("got %+v after %v", u, time.Since(start))
			}
			return u
		}
		wantCause(t, next("http://tv.example/a", 0).Err, "404")
		table := everyKind()
		check(server.Publish(table))
		check(next("http://tv.example/a", 5*time.Second).Err)

		time.Sleep(150 * time.Minute) // Two refreshes find nothing new.
		table.Version++
		check(server.Publish(table))
		if u := next("http://tv.example/a", 30*time.Minute); u.Table.Version != 4 {
			t.Errorf("got version %d", u.Table.Version)
		}
		check(engine.LoadURLList(&tpt.URLList{PDI: "http://tv.example/b"}))
		check(next("http://tv.example/b", 0).Err)

		check(engine.Tune(a105.Channel{Major: 9, Minor: 1}))
		time.Sleep(24 * time.Hour)
		if n := server.requests.Load(); n != 6 {
			t.Errorf("%d requests, want 6", n)
		}
		check(engine.Close())
		if _, err := updates.Next(t.Context()); !errors.Is(err, io.EOF) {
			t.Error(err)
		}
	})
}
