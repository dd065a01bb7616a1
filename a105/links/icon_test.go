package links

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestFetchIcon(t *testing.T) {
	const signature = "\x89PNG\r\n\x1a\n"
	files := map[string]string{
		"/show/icon.png": signature,
		"/largest":       signature + strings.Repeat("x", 1<<20-len(signature)),
		"/larger":        signature + strings.Repeat("x", 1<<20-len(signature)+1),
		"/script.png":    `<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>`,
	}
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("Content-Type", "image/gif")
		if files[r.URL.Path] == "" {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = io.WriteString(w, files[r.URL.Path])
	}))
	defer server.Close()
	link := Link{Metadata: Metadata{URL: server.URL + "/show/index.html"}}

	_, _, err := must(NewList(ListConfig{})).FetchIcon(t.Context(), link, Icon{Source: "icon.png"})
	wantError(t, err, ErrRefused)
	same(t, requests.Load(), int32(0))

	list := must(NewList(ListConfig{HTTPClient: server.Client()}))
	for source, path := range map[string]string{"icon.png": "/show/icon.png", server.URL + "/largest": "/largest"} {
		image, mediaType, err := list.FetchIcon(t.Context(), link, Icon{Source: source})
		if err != nil || mediaType != "image/png" || string(image) != files[path] {
			t.Errorf("%s: %d bytes of %q, %v", source, len(image), mediaType, err)
		}
	}
	for source, cause := range map[string]string{"/larger": "larger than", "/script.png": "not a raster image", "/gone": "404", "file:///icon.png": "not an absolute http"} {
		if image, _, err := list.FetchIcon(t.Context(), link, Icon{Source: source}); image != nil || err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %d bytes, %v", source, len(image), err)
		}
	}
}
