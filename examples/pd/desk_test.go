package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A deskTest is the program with a broadcaster's server, seen as by a browser.
type deskTest struct {
	*simulation
	client         *http.Client
	origin, server string // of the TV page, and of the broadcaster
}

func startDeskTest(t *testing.T) deskTest {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		fmt.Fprint(w, "<!doctype html><p>page")
	}))
	t.Cleanup(server.Close)
	s := start(t)
	page, err := url.Parse(s.tvPage)
	must(t, err)
	dial := func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, page.Host) // whatever the name
	}
	s.enter("tpt "+writeFile(t, `<TPT majorProtocolVersion="1" id="tv.example/a" tptVersion="1" baseURL="`+server.URL+`/">
		<TDO appID="1"><URL entry="true">one.html</URL><Event eventID="1" action="exec"/><Event eventID="2" action="kill"/></TDO>
		<TDO appID="2"><URL entry="true">two.html</URL><Event eventID="1" action="exec"/></TDO></TPT>`), "ok")
	client := &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	return deskTest{s, client, "http://" + page.Host, server.URL}
}

// A reply is a response that has been read, and the URL that gave it.
type reply struct {
	status int
	header http.Header
	url    *url.URL
	body   string
}

func (d deskTest) fetch(method, target, origin string) reply {
	d.t.Helper()
	req, err := http.NewRequestWithContext(d.ctx, method, target, nil)
	must(d.t, err)
	req.Header.Set("Origin", origin)
	resp, err := d.client.Do(req)
	must(d.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must(d.t, err)
	return reply{resp.StatusCode, resp.Header, resp.Request.URL, string(body)}
}

// await returns the first view that is as wanted.
func (d deskTest) await(wanted func(view) bool) view {
	d.t.Helper()
	req, err := http.NewRequestWithContext(d.ctx, http.MethodGet, d.tvPage+"view", nil)
	must(d.t, err)
	resp, err := d.client.Do(req)
	must(d.t, err)
	defer resp.Body.Close()
	for lines := bufio.NewScanner(resp.Body); lines.Scan(); {
		var v view
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			must(d.t, json.Unmarshal([]byte(data), &v))
			if wanted(v) {
				return v
			}
		}
	}
	d.t.Fatal("the view never came")
	return view{}
}

func TestOnlyTheTVPageAnswersPrompts(t *testing.T) {
	d := startDeskTest(t)
	d.fetch(http.MethodPost, d.tvPage+"ask?is=yes", d.origin)
	d.enter("trigger tv.example/a?e=1.1", "ok")
	answer := fmt.Sprintf("answer?is=yes&id=%d", d.await(func(v view) bool { return v.Prompt != nil }).Prompt.ID)

	for name, c := range map[string]struct {
		method, page, origin string
		want                 int
	}{
		"another origin": {http.MethodPost, d.tvPage, d.server, http.StatusForbidden},
		"no origin":      {http.MethodPost, d.tvPage, "", http.StatusForbidden},
		"a link":         {http.MethodGet, d.tvPage, d.origin, http.StatusNotFound},
		"no secret":      {http.MethodPost, d.origin + "/tv/", d.origin, http.StatusNotFound},
		"another host":   {http.MethodPost, strings.Replace(d.tvPage, "127.0.0.1", "x.localhost", 1), d.origin, http.StatusNotFound},
	} {
		if got := d.fetch(c.method, c.page+answer, c.origin); got.status != c.want {
			t.Errorf("%s: status %d, want %d", name, got.status, c.want)
		}
	}
	for _, want := range []int{http.StatusOK, http.StatusConflict} {
		if got := d.fetch(http.MethodPost, d.tvPage+answer, d.origin); got.status != want {
			t.Fatalf("the viewer's answer: status %d, want %d", got.status, want)
		}
	}
	d.await(func(v view) bool { return len(v.Frames) == 1 && v.Prompt == nil })
}

func TestEachRunHasItsOwnOrigin(t *testing.T) {
	d := startDeskTest(t)
	d.enter("trigger tv.example/a?e=1.1", "ok")
	d.enter("trigger tv.example/a?e=2.1", "ok")
	frames := d.await(func(v view) bool { return len(v.Frames) == 2 }).Frames
	one, two := d.fetch(http.MethodGet, frames[0].URL, ""), d.fetch(http.MethodGet, frames[1].URL, "")
	if !strings.HasPrefix(one.body, "<!doctype html><script src=") || !strings.HasSuffix(one.body, "</script><p>page") {
		t.Errorf("the page is %q", one.body)
	}
	if one.url.Host == two.url.Host || one.body == two.body {
		t.Errorf("two applications share the origin %s, or a script", one.url.Host)
	}
	if got := one.header.Get("Access-Control-Allow-Origin"); got != "" {
		t.Errorf("%q may read the page, and the secret in it", got)
	}

	// The broadcaster's server under another name is outside the boundary.
	outside := strings.Replace(d.server, "127.0.0.1", "localhost", 1)
	own := "http://" + one.url.Host
	forged := strings.Replace(own, hostEncoding.EncodeToString([]byte(d.server)), hostEncoding.EncodeToString([]byte(outside)), 1)
	for _, target := range []string{own + openPath + "?url=" + outside, forged + "/one.html"} {
		if got := d.fetch(http.MethodGet, target, ""); got.status != http.StatusForbidden {
			t.Errorf("%s: status %d, want 403", target, got.status)
		}
	}

	d.enter("trigger tv.example/a?e=1.2", "ok")
	d.await(func(v view) bool { return len(v.Frames) == 1 })
	if got := d.fetch(http.MethodGet, one.url.String(), ""); got.status != http.StatusNotFound {
		t.Errorf("a released application's page: status %d, want 404", got.status)
	}
}

func TestScriptGoesFirstInAPage(t *testing.T) {
	long := strings.Repeat("x", 2*maxProlog)
	for _, c := range []struct{ kind, want string }{ // The bar marks the script's place.
		{"text/html", "|<p>bare"},
		{"text/html; charset=utf-8", "\ufeff<!-- <html> -->\n<!DOCTYPE html>\n<HTML title='>'>|<head>" + long},
		{"application/xhtml+xml", `<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml">|<head/></html>`},
		{"text/javascript", "<html>"},
	} {
		w := httptest.NewRecorder()
		j := &injector{to: w, header: http.Header{"Content-Type": {c.kind}}, scripts: []string{"s.js"}}
		for _, b := range []byte(strings.Replace(c.want, "|", "", 1)) {
			_, err := j.Write([]byte{b})
			must(t, err)
		}
		j.finish()
		if got := strings.Replace(w.Body.String(), `<script src="s.js"></script>`, "|", 1); got != c.want {
			t.Errorf("got %.100q, want %.100q", got, c.want)
		}
	}
}

func TestPromptsAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q prompts
		ctx, cancel := context.WithCancel(t.Context())
		answers := make(chan bool, maxPrompts+1)
		for range maxPrompts + 1 {
			go func() { answers <- q.ask(ctx, prompt{}) }()
		}
		synctest.Wait()
		if len(answers) != 1 || <-answers {
			t.Error("the one prompt too many was not refused at once")
		}
		cancel()
		synctest.Wait()
		if q.first() != nil || <-answers {
			t.Error("a withdrawn prompt is still shown, or was granted")
		}
	})
}

// slowNews answers each request after a second, with one notification.
type slowNews struct{}

func (slowNews) RoundTrip(*http.Request) (*http.Response, error) {
	time.Sleep(time.Second)
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader("1 Flood"))}, nil
}

func TestANotificationOutlastsAFullQueueOfPrompts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q prompts
		for range maxPrompts {
			go q.ask(t.Context(), prompt{})
		}
		synctest.Wait()
		must(t, q.answer(q.first().ID, false))
		s, err := openSaved(&platform{options: options{state: t.TempDir()}, client: &http.Client{Transport: slowNews{}}}, &q)
		must(t, err)
		defer s.subscriptions.Close()
		go func() {
			_ = s.subscriptions.Subscribe(t.Context(), "http://tv.example/news", "News", time.Hour, "general")
		}()
		synctest.Wait()
		must(t, q.answer(maxPrompts+1, true))
		go q.ask(t.Context(), prompt{}) // The queue is full again when the first poll is answered.
		time.Sleep(2 * time.Second)

		var seen []string
		for p := q.first(); p != nil; p = q.first() {
			if p.Detail != "" {
				seen = append(seen, p.Detail)
			}
			must(t, q.answer(p.ID, true))
			synctest.Wait()
		}
		if want := []string{"tv.example: News", "Flood"}; !slices.Equal(seen, want) {
			t.Errorf("the viewer saw %q, want %q", seen, want)
		}
	})
}

func TestApplicationsThatWaitForLeaveAreLimited(t *testing.T) {
	d := startDeskTest(t)
	var apps strings.Builder
	for id := range maxWaitingApps + 1 {
		fmt.Fprintf(&apps, `<TDO appID="%d" appName="app %[1]d"><URL entry="true">a.html</URL><Event eventID="1" action="exec"/></TDO>`, id+1)
	}
	d.enter("tpt "+writeFile(t, `<TPT majorProtocolVersion="1" id="tv.example/b" tptVersion="1" baseURL="`+d.server+`/">`+apps.String()+`</TPT>`), "ok")
	d.fetch(http.MethodPost, d.tvPage+"ask?is=yes", d.origin)
	for id := range maxWaitingApps + 1 {
		d.enter(fmt.Sprintf("trigger tv.example/b?e=%d.1", id+1), "ok")
	}
	last := fmt.Sprint("app ", maxWaitingApps+1)
	rows := d.await(func(v view) bool { return len(v.Apps) > 0 && v.Apps[len(v.Apps)-1].Name == last }).Apps
	if len(rows) != maxWaitingApps || rows[0].Name != "app 2" {
		t.Errorf("%d rows from %q, want %d from app 2", len(rows), rows[0].Name, maxWaitingApps)
	}
}

func TestTwoWayPostIsLimited(t *testing.T) {
	var b twoWayBridge
	conn, peer := net.Pipe()
	must(t, peer.Close())
	b.conns.Store("known", conn)
	for id, want := range map[string]int{"known": http.StatusRequestEntityTooLarge, "other": http.StatusNotFound} {
		w := httptest.NewRecorder()
		r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(strings.Repeat("x", maxTwoWayPost+1)))
		r.SetPathValue("id", id)
		b.send(w, r)
		if w.Code != want {
			t.Errorf("%s: status %d, want %d", id, w.Code, want)
		}
	}
}
