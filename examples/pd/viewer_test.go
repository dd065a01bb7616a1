package main

import (
	"net/http"
	"strings"
	"testing"
)

func TestAskWaitsForTheViewer(t *testing.T) {
	s := start(t, "-ask")
	expect := func(status int, access string) {
		t.Helper()
		req, err := http.NewRequestWithContext(s.ctx, http.MethodGet, "http://"+s.host+pagePath, nil)
		must(t, err)
		resp, err := http.DefaultClient.Do(req)
		must(t, err)
		must(t, resp.Body.Close())
		if got := resp.Header.Get("Secondscreen-Access"); resp.StatusCode != status || got != access {
			t.Fatalf("got %d %q, want %d %q", resp.StatusCode, got, status, access)
		}
	}
	expect(http.StatusForbidden, "pending")
	if prompt := <-s.reports; !strings.Contains(prompt, `"allow address:127.0.0.1" or "refuse address:127.0.0.1"`) {
		t.Fatalf("the prompt is %q", prompt)
	}
	s.enter("allow address:192.0.2.1", "error: ")
	s.enter("allow address:127.0.0.1", "ok")
	expect(http.StatusOK, "")
	s.enter("refuse address:127.0.0.1", "ok")
	expect(http.StatusForbidden, "refused")
}
