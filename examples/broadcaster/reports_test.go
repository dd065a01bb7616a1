package main

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/fetch"
)

func TestCollectsUsageReports(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "reports")
	values, _ := start(t, "-reports", dir)
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPut, values["usage"],
		strings.NewReader(`<CDM><NRTService serviceID="01AB"/></CDM>`))
	if err != nil {
		t.Fatal(err)
	}
	if resp, err := fetch.Do(nil, req, 1024); err != nil || !resp.OK() {
		t.Fatal(resp, err)
	}
	files, err := os.ReadDir(dir)
	if len(files) != 1 {
		t.Fatal(files, err)
	}
	if data, err := os.ReadFile(filepath.Join(dir, files[0].Name())); !strings.Contains(string(data), `"serviceId":427`) {
		t.Errorf("kept %s, %v", data, err)
	}
}
