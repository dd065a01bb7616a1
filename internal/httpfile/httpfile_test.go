package httpfile_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/httpfile"
)

const content = "0123456789"

// answer returns what matters of the answer that serve gives to r.
func answer(r *http.Request, serve func(http.ResponseWriter)) string {
	w := httptest.NewRecorder()
	w.Header().Set("Content-Type", "text/plain")
	w.Header().Set("ETag", `"v1"`)
	serve(w)
	if w.Code >= http.StatusMultipleChoices {
		return fmt.Sprint(r.Method, w.Code)
	}
	h := w.Header()
	return fmt.Sprintln(r.Method, w.Code, h["Content-Range"], h["Content-Length"], h["Last-Modified"], h["Accept-Ranges"], w.Body)
}

func TestAnswersAreThoseOfNetHTTP(t *testing.T) {
	const before, same, after = "Mon, 30 Nov 2026 12:00:00 GMT", "Tue, 01 Dec 2026 12:00:00 GMT", "Wed, 02 Dec 2026 12:00:00 GMT"
	ranges := []string{"", "bytes=2-4", "bytes=2-", "bytes=-3", "bytes=-30", "bytes=0-99", "bytes=9-9", "bytes=10-", "bytes=10-12",
		"bytes=4-2", "bytes=a-b", "bytes=--1", "bytes=3", "lines=1-2", "bytes= 1 - 2", "bytes=0-99999999999999999999"}
	conditions := []http.Header{{}, {"If-None-Match": {`"v0"`}, "If-Modified-Since": {after}}, {"If-Match": {`"v1"`}, "If-Unmodified-Since": {before}}}
	for _, name := range []string{"If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since", "If-Range"} {
		for _, value := range []string{`"v1"`, `"v0"`, `W/"v1"`, before, same, after} {
			conditions = append(conditions, http.Header{name: {value}})
		}
	}
	conditions = append(conditions, http.Header{"If-None-Match": {`"v0", "v1"`}}, http.Header{"If-Match": {"*"}})
	for _, modified := range []time.Time{{}, time.Unix(0, 0), time.Date(2026, 12, 1, 12, 0, 0, 5e8, time.UTC)} {
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			for _, condition := range conditions {
				for _, spec := range ranges {
					r := httptest.NewRequest(method, "/", nil)
					r.Header = condition.Clone()
					r.Header.Set("Range", spec)
					got := answer(r, func(w http.ResponseWriter) { httpfile.Serve(w, r, strings.NewReader(content), 10, modified) })
					want := answer(r, func(w http.ResponseWriter) { http.ServeContent(w, r, "", modified, strings.NewReader(content)) })
					if got != want {
						t.Fatalf("%v, modified %v:\ngot  %swant %s", r.Header, modified, got, want)
					}
				}
			}
		}
	}
}

func TestSeveralRangesGetTheWholeFile(t *testing.T) {
	r, w := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	r.Header.Set("Range", "bytes=0-1,4-5")
	httpfile.Serve(w, r, strings.NewReader(content), 10, time.Time{})
	if w.Code != http.StatusOK || w.Body.String() != content {
		t.Errorf("%d %q", w.Code, w.Body)
	}
}

func TestMediaType(t *testing.T) {
	for name, want := range map[string]string{
		"maps/zone.SVG": "image/svg+xml",
		"app.js":        "text/javascript; charset=utf-8",
		"live.mpd":      "application/dash+xml",
		"no extension":  "application/zip",
		"bundle.wgt":    "application/zip",
		"odd.mp":        "application/zip",
	} {
		if got := httpfile.MediaType(name, strings.NewReader("PK\x03\x04")); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}
