package pd_test

import (
	"archive/zip"
	"bytes"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a338/pd"
)

func TestUnseekableMediaIsBounded(t *testing.T) {
	const limit = 16 << 20
	var archive bytes.Buffer
	data, w := make([]byte, limit+1), zip.NewWriter(&archive)
	for name, content := range map[string][]byte{"at": data[:limit], "past": data} {
		file, err := w.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		must(t, err)
		_, err = file.Write(content)
		must(t, err)
	}
	must(t, w.Close())
	files, err := zip.NewReader(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	must(t, err)

	var log strings.Builder
	d := newDevice(t, pd.Config{Media: files, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	for name, want := range map[string]int{"at": http.StatusOK, "past": http.StatusNotFound} {
		got := httptest.NewRecorder()
		d.ServeHTTP(got, httptest.NewRequest(http.MethodGet, "http://localhost/"+name, nil))
		if got.Code != want || want == http.StatusOK && got.Body.Len() != limit {
			t.Errorf("%s the limit: status %d with %d bytes", name, got.Code, got.Body.Len())
		}
	}
	if !strings.Contains(log.String(), `name=past err="body too large`) {
		t.Errorf("logged %q", log.String())
	}
}

func TestBroadcasterConnectionsAreLimited(t *testing.T) {
	tv := startTV(t, pd.Config{})
	url := tv.url + tv.BroadcasterPath() + "/atscCD"
	for range 64 {
		dialPhone(t, url, tv.client)
	}
	if got := get(t, url, nil).status; got != http.StatusServiceUnavailable {
		t.Errorf("one too many: status %d", got)
	}
	tv.connect().expectNothing() // Companions have places of their own.
}
