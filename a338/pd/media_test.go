package pd_test

import (
	"archive/zip"
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/access"
)

type fetched struct {
	Status     string
	StatusCode int
	Header     http.Header
}

// fetch makes a request with headers given as name, value, name, value.
func (tv *tv) fetch(method, path string, header ...string) (fetched, string) {
	tv.t.Helper()
	req, err := http.NewRequestWithContext(tv.t.Context(), method, tv.url+path, nil)
	must(tv.t, err)
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	resp, err := tv.client.Do(req)
	must(tv.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must(tv.t, err)
	return fetched{resp.Status, resp.StatusCode, resp.Header}, string(body)
}

func TestMediaIsServedWithRangesAndCORS(t *testing.T) {
	var archive bytes.Buffer
	files := fstest.MapFS{"maps/flood zone.png": {Data: []byte("0123456789")}}
	w := zip.NewWriter(&archive)
	must(t, w.AddFS(files))
	must(t, w.Close())
	unseekable, err := zip.NewReader(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	must(t, err)

	for _, tv := range []*tv{startTV(t, pd.Config{Media: files}), startTV(t, pd.Config{Media: unseekable})} {
		for _, root := range []string{"", "/applications"} {
			resp, body := tv.fetch("GET", root+"/maps/flood%20zone.png", "Range", "bytes=2-4", "Origin", "https://example.com")
			if resp.StatusCode != http.StatusPartialContent || body != "234" {
				t.Errorf("under %q: got %s %q", root, resp.Status, body)
			}
			for name, want := range map[string]string{
				"Content-Range":                 "bytes 2-4/10",
				"Content-Type":                  "image/png",
				"Access-Control-Allow-Origin":   "*",
				"Access-Control-Expose-Headers": "Content-Range",
				"Content-Security-Policy":       "sandbox",
			} {
				if got := strings.Join(resp.Header.Values(name), ", "); !strings.Contains(got, want) {
					t.Errorf("%s is %q, want %q in it", name, got, want)
				}
			}
		}
	}
}

func TestMediaHasNoWayOutOfItsRoot(t *testing.T) {
	dir := t.TempDir()
	must(t, os.MkdirAll(filepath.Join(dir, "media", "maps"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "secret"), []byte("private"), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "media", "maps", "a.txt"), []byte("public"), 0o600))
	if err := os.Symlink("../secret", filepath.Join(dir, "media", "link")); err != nil {
		t.Log("without a symbolic link:", err)
	}
	root, err := os.OpenRoot(filepath.Join(dir, "media"))
	must(t, err)
	defer root.Close()
	tv := startTV(t, pd.Config{Media: root.FS(), Access: access.Policy{Origins: []string{"https://example.com"}}})

	for _, path := range []string{
		"/../secret", "/%2e%2e/secret", "/..%2fsecret", `/..%5csecret`, "/applications/../../secret",
		"/applications/%2e%2e%2fsecret", "/link", "/", "/maps", "/maps/", "/maps/a.txt%00",
	} {
		if resp, body := tv.fetch("GET", path); resp.StatusCode != http.StatusNotFound {
			t.Errorf("%s: got %s %q", path, resp.Status, body)
		}
	}
	if _, body := tv.fetch("GET", "/maps/a.txt"); body != "public" {
		t.Errorf("got %q", body)
	}
	if resp, _ := tv.fetch("PUT", "/maps/a.txt"); resp.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("PUT: got %s", resp.Status)
	}
	if resp, _ := tv.fetch("GET", "/maps/a.txt", "Origin", "https://other.example"); resp.StatusCode != http.StatusForbidden {
		t.Errorf("another origin: got %s", resp.Status)
	}
}
