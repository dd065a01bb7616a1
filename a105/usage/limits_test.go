package usage

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestLargestInputIsTaken(t *testing.T) {
	w, body := httptest.NewRecorder(), sample+strings.Repeat(" ", MaxSize-len(sample))
	NewCollector(func(*http.Request, *Message) error { return nil }).ServeHTTP(w, httptest.NewRequest(http.MethodPut, "/", strings.NewReader(body)))
	if w.Code != http.StatusNoContent {
		t.Errorf("the largest CDM: status %d", w.Code)
	}
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		s, longest := r.watch(Service{}, one, 0), "http://one.example/"
		longest += strings.Repeat("x", maxText-len(longest))
		for _, set := range []func(string) error{s.Begin, s.SetServer, func(name string) error { return r.SetOptOut(name, true) }} {
			if at, past := set(longest), set(longest+"x"); at != nil || past == nil {
				t.Errorf("%v at the limit, %.80v past it", at, past)
			}
		}
	})
}
