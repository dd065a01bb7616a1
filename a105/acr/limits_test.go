package acr

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
)

func TestSignatureSizeLimit(t *testing.T) {
	s := newServer(t, newIngest(t))
	const signature = " 1s"
	for size, want := range map[int]int{maxSignature: 200, maxSignature + 1: 413} {
		if got := post(s, strings.Repeat("x", size-len(signature))+signature, nil).Code; got != want {
			t.Errorf("%d bytes: status %d, want %d", size, got, want)
		}
	}
}

func TestLongestLineIsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if req.Method == http.MethodGet {
				w.Header().Set("ACR-Session", "1")
				fmt.Fprintf(w, "%-*s\n", maxLine-1, "- tdo x.tv/a?e=1.2&t=5")
				w.(http.Flusher).Flush()
				<-req.Context().Done()
			}
		}), true, 0)
		r.until(44 * sec)
		_, heard := r.result()
		r.locked(func() {
			if heard != 1 || len(r.errs) != 0 {
				t.Errorf("heard %d triggers, with errors %q", heard, r.errs)
			}
		})
	})
}

func TestReceiverMayFallAFullQueueBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newServer(t, newIngest(t))
		w := stalled{httptest.NewRecorder(), make(chan struct{})}
		go s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
		synctest.Wait()
		header := http.Header{sessionHeader: w.Header()[sessionHeader], clockHeader: {"0"}}
		for i := range maxQueued {
			post(s, fmt.Sprint(show, " ", i, "s"), header)
		}
		close(w.release)
		synctest.Wait()
		if code := post(s, show+" 1s", header).Code; code != http.StatusNoContent {
			t.Errorf("status %d", code)
		}
	})
}
