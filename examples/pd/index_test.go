package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
)

func TestRootLeadsToThePages(t *testing.T) {
	s := start(t)
	follow := func(path string) (url, body string) {
		req, err := http.NewRequestWithContext(s.ctx, http.MethodGet, "http://"+s.host+path, nil)
		must(t, err)
		req.Header = http.Header{"Sec-Fetch-Site": {"same-origin"}, "Sec-Fetch-Dest": {"document"}}
		client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
		resp, err := client.Do(req)
		must(t, err)
		defer resp.Body.Close()
		data, err := io.ReadAll(resp.Body)
		if err != nil || resp.StatusCode != http.StatusOK {
			t.Fatalf("%s: %s, %v", path, resp.Status, err)
		}
		return resp.Request.URL.String(), string(data)
	}
	_, index := follow("/")
	var reached []string
	for _, link := range regexp.MustCompile(`href="(.*?)"`).FindAllStringSubmatch(index, -1) {
		url, _ := follow(link[1])
		reached = append(reached, url)
	}
	if want := "http://" + s.host + "/companion/ " + s.tvPage; strings.Join(reached, " ") != want {
		t.Errorf("the links lead to %q, want %q", reached, want)
	}
}

func TestOnlyTheViewerIsLedToTheTVPage(t *testing.T) {
	for who, tc := range map[string]struct{ peer, site, dest string }{
		"a phone":        {"192.0.2.7:1", "same-origin", "document"},
		"an application": {"127.0.0.1:1", "cross-site", "document"},
		"another port":   {"127.0.0.1:1", "same-site", "document"},
		"a script":       {"127.0.0.1:1", "same-origin", "empty"},
		"a frame":        {"127.0.0.1:1", "same-origin", "iframe"},
		"the proxy":      {"127.0.0.1:1", "", ""},
	} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, tvPagePath, nil)
		r.RemoteAddr = tc.peer
		r.Header = http.Header{"Sec-Fetch-Site": {tc.site}, "Sec-Fetch-Dest": {tc.dest}}
		w := httptest.NewRecorder()
		redirectViewer("/secret").ServeHTTP(w, r)
		if w.Code != http.StatusForbidden || w.Header().Get("Location") != "" {
			t.Errorf("%s gets %d, %v", who, w.Code, w.Header())
		}
	}
}
