package web_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/a338/web"
	"github.com/secondscreen/secondscreen/discovery/access"
)

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func request(t *testing.T, h http.Handler, method string, header http.Header) *httptest.ResponseRecorder {
	t.Helper()
	r := httptest.NewRequestWithContext(t.Context(), method, "http://127.0.0.1/any/name", nil)
	r.Header = header
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func TestHandlerServesTheModuleToAnyOrigin(t *testing.T) {
	h := web.Handler()
	w := request(t, h, http.MethodGet, http.Header{"Origin": {"https://app.example"}})
	if w.Body.String() != read(t, "secondscreen.js") || w.Header().Get("Content-Type") != "text/javascript; charset=utf-8" ||
		w.Header().Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("status %d, %d bytes, header %v", w.Code, w.Body.Len(), w.Header())
	}
	if again := request(t, h, http.MethodGet, http.Header{"If-None-Match": {w.Header().Get("ETag")}}); again.Code != http.StatusNotModified {
		t.Errorf("with its ETag: status %d", again.Code)
	}
	if w := request(t, h, http.MethodPost, http.Header{}); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: status %d", w.Code)
	}
}

func TestHandlerKeepsToAnAccessPolicy(t *testing.T) {
	const origin = "https://app.example"
	h := access.Policy{Origins: []string{origin}}.Wrap(web.Handler())
	w := request(t, h, http.MethodGet, http.Header{"Origin": {origin}})
	if got := w.Header().Values("Access-Control-Allow-Origin"); !slices.Equal(got, []string{origin}) {
		t.Errorf("allowed origins = %q", got)
	}
}

// tsc checks the type of each export, but would not miss one that is only declared.
func TestDeclarationsNameTheExports(t *testing.T) {
	export := regexp.MustCompile(`(?m)^export (?:const|function|class) (\w+)`)
	names := func(file string) (names []string) {
		for _, match := range export.FindAllStringSubmatch(read(t, file), -1) {
			names = append(names, match[1])
		}
		return names
	}
	if have, declared := names("secondscreen.js"), names("secondscreen.d.ts"); len(have) == 0 || !slices.Equal(have, declared) {
		t.Errorf("the module exports %q, and declares %q", have, declared)
	}
}

func TestPackageCarriesTheLicence(t *testing.T) {
	if read(t, "LICENSE") != read(t, "../../LICENSE") {
		t.Error("LICENSE differs from the project's")
	}
}
