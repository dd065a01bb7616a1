package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestServesPDITables(t *testing.T) {
	const table = `<PDITable pdiTableId="urn:t" pdiTableVersion="1" time="2026-01-01T00:00:00Z"><QAA id="urn:q"/></PDITable>`
	dir := t.TempDir()
	for name, text := range map[string]string{"good.pdi.xml": table, "bad.pdi.xml": strings.ReplaceAll(table, "QAA", "QBA")} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	values, _ := start(t, "-tables", dir)
	for _, c := range []struct {
		path              string
		status            int
		contentType, body string
	}{
		{"good.pdi", 200, "text/xml", `iss-pdi-1"`},
		{"bad.pdi", 500, "text/plain; charset=utf-8", "QText is missing"},
	} {
		resp := request(t, "GET", values["tables"]+c.path)
		if resp.StatusCode != c.status || resp.Header.Get("Content-Type") != c.contentType || !strings.Contains(string(resp.Body), c.body) {
			t.Errorf("%s gave %d, %v, %s", c.path, resp.StatusCode, resp.Header, resp.Body)
		}
	}
}
