package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
)

// Rich media is also served from the server's root, where no page may hide it.
func TestPagesHideNoMedia(t *testing.T) {
	folder, names := t.TempDir(), []string{"index.html", "tv", "tv-page"}
	for _, name := range names {
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(name), 0o600))
	}
	s := start(t, "-media", folder)
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for _, name := range names {
		req, err := http.NewRequestWithContext(s.ctx, http.MethodGet, "http://"+s.host+"/"+name, nil)
		must(t, err)
		resp, err := client.Do(req)
		must(t, err)
		body, err := io.ReadAll(resp.Body)
		must(t, resp.Body.Close())
		if string(body) != name || err != nil {
			t.Errorf("/%s: %s, %q, %v", name, resp.Status, body, err)
		}
	}
}
