package main

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func requestPage(t *testing.T, method, target string) *httptest.ResponseRecorder {
	t.Helper()
	w := httptest.NewRecorder()
	pageHandler().ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), method, target, nil))
	return w
}

func TestPageIsServedUnderAStrictPolicy(t *testing.T) {
	for target, wantType := range map[string]string{
		"/companion/":              "text/html; charset=utf-8",
		"/companion/?scheme=urn:x": "text/html; charset=utf-8",
		"/companion/main.js":       "text/javascript; charset=utf-8",
		"/companion/style.css":     "text/css; charset=utf-8",
		"/companion/icon.svg":      "image/svg+xml",
	} {
		w := requestPage(t, http.MethodGet, target)
		if got := w.Header().Get("Content-Type"); w.Code != http.StatusOK || got != wantType || w.Body.Len() == 0 {
			t.Errorf("%s: status %d, %d bytes of %q; want 200 and %q", target, w.Code, w.Body.Len(), got, wantType)
		}
		policy := w.Header().Get("Content-Security-Policy")
		if !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s: the policy is %q", target, policy)
		}
	}
}

func TestPageServesNothingElse(t *testing.T) {
	for _, target := range []string{
		"/companion/absent.js", "/companion/page/", "/companion/..%2fpage.go", "/companion/..%2fpage%2fmain.js", "/companion/%2e",
	} {
		if w := requestPage(t, http.MethodGet, target); w.Code != http.StatusNotFound {
			t.Errorf("%s: status %d, want 404", target, w.Code)
		}
	}
	if w := requestPage(t, http.MethodPost, "/companion/"); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: status %d, want 405", w.Code)
	}
}

// Not every browser enforces Trusted Types, so the scripts must not need it.
func TestPageScriptsWriteNoMarkup(t *testing.T) {
	scripts, err := fs.Glob(pageFiles, "*/*.js")
	if err != nil || len(scripts) == 0 {
		t.Fatalf("found the scripts %q: %v", scripts, err)
	}
	for _, name := range scripts {
		source, err := pageFiles.ReadFile(name)
		must(t, err)
		for _, sink := range []string{"innerHTML", "outerHTML", "insertAdjacentHTML", "document.write", "eval(", "srcdoc"} {
			if strings.Contains(string(source), sink) {
				t.Errorf("%s uses %s", name, sink)
			}
		}
	}
}
