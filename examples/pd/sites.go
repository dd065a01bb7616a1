package main

import (
	"crypto/rand"
	"encoding/base32"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/a105/cache"
	"github.com/secondscreen/secondscreen/a105/script"
)

// sites serves the pages of the running applications, with the script in place.
//
// Firmware has its browser inject the script and ask the cache. An ordinary browser
// does neither, so it loads each page from a stand-in origin,
//
//	http://ORIGIN.LABEL.localhost:PORT
//
// where ORIGIN is the real one in base32 and LABEL is a secret of the run. Thus no
// application shares an origin with the TV page, or with another application.
type sites struct {
	screen   string // the host and port of the TV page; the port is ours too
	cache    *cache.Cache
	saved    *saved
	internet bool

	mu   sync.Mutex
	runs []site // replaced, never changed
}

// A site is a run and its label.
type site struct {
	script.Run
	label string
}

// The paths that a stand-in origin does not take from the real one.
const (
	startPath = "/.desk/start"
	openPath  = "/.desk/open"
	framePath = "/.desk/frame.js"
)

var hostEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

func (s *sites) set(runs []script.Run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := make([]site, len(runs))
	for i, run := range runs {
		now[i] = site{run, strings.ToLower(rand.Text())}
		if old := slices.IndexFunc(s.runs, func(old site) bool { return old.ID == run.ID }); old >= 0 {
			now[i].label = s.runs[old].label
		}
	}
	s.runs = now
}

func (s *sites) all() []site {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.runs
}

// domain returns what all of a run's hosts end in.
func (s *sites) domain(run site) string {
	_, port, _ := net.SplitHostPort(s.screen) // It is a listener's address.
	return run.label + ".localhost:" + port
}

func (s *sites) startURL(run site) string { return "http://" + s.domain(run) + startPath }

// standIn returns the URL at which a run's browser loads u.
func (s *sites) standIn(run site, u url.URL) string {
	const maxLabel = 63 // RFC 1035 2.3.4
	var host strings.Builder
	for label := range slices.Chunk(hostEncoding.AppendEncode(nil, []byte(u.Scheme+"://"+u.Host)), maxLabel) {
		fmt.Fprintf(&host, "%s.", label)
	}
	u.Scheme, u.User, u.Host = "http", nil, host.String()+s.domain(run)
	return u.String()
}

// find returns the run that host belongs to, and the origin that it stands for.
func (s *sites) find(host string) (_ site, origin string, ok bool) {
	for _, run := range s.all() {
		if labels, ok := strings.CutSuffix(host, s.domain(run)); ok {
			decoded, err := hostEncoding.DecodeString(strings.ReplaceAll(labels, ".", ""))
			return run, string(decoded), err == nil
		}
	}
	return site{}, "", false
}

func (s *sites) realOrigin(standIn string) string {
	if _, origin, ok := s.find(strings.TrimPrefix(standIn, "http://")); ok {
		return origin
	}
	return ""
}

func (s *sites) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	run, origin, ok := s.find(r.Host)
	if !ok {
		http.Error(w, "no application runs here", http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Security-Policy", s.policy(run))
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "same-origin")
	switch r.URL.Path {
	case startPath:
		s.start(w, r, run)
	case openPath:
		s.open(w, r, run, r.URL.Query().Get("url"))
	case framePath:
		w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		http.ServeFileFS(w, r, pageFiles, "tv/frame.js")
	default:
		s.serveFile(w, r, run, origin+r.URL.RequestURI())
	}
}

// policy keeps a run's pages on the TV page and, without -internet, on this machine.
func (s *sites) policy(run site) string {
	own := "http://*." + s.domain(run)
	policy := "frame-ancestors http://" + s.screen + " " + own
	if !s.internet {
		policy += "; default-src " + own + " 'unsafe-inline' 'unsafe-eval' data: blob: " +
			"http://127.0.0.1:* ws://127.0.0.1:* http://localhost:* ws://localhost:*"
	}
	return policy
}

// start sends the browser to the first page, once the cache has the application.
func (s *sites) start(w http.ResponseWriter, r *http.Request, run site) {
	first := run.URL
	if s.saved.entryURL(run.App) == "" {
		var err error
		if first, err = s.cache.StartURL(r.Context(), run.URL); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
	}
	s.open(w, r, run, first)
}

// open sends the browser to the stand-in of a real URL.
func (s *sites) open(w http.ResponseWriter, r *http.Request, run site, address string) {
	if u := within(w, run, address); u != nil {
		http.Redirect(w, r, s.standIn(run, *u), http.StatusFound)
	}
}

// within parses an address in the run's boundary. It refuses any other, and returns nil.
func within(w http.ResponseWriter, run site, address string) *url.URL {
	u, err := url.Parse(address)
	if err != nil || !run.Boundary.Contains(address) {
		http.Error(w, address+" is outside the application's boundary", http.StatusForbidden)
		return nil
	}
	return u
}

func (s *sites) serveFile(w http.ResponseWriter, r *http.Request, run site, address string) {
	u := within(w, run, address)
	if u == nil {
		return
	}
	source := s.cache.Handler(nil)
	if files, err := s.saved.widgetFiles(run.App); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	} else if files != nil {
		source = http.FileServerFS(files)
	}

	ask := r.Clone(r.Context())
	ask.URL, ask.Host, ask.Header = u, u.Host, http.Header{"User-Agent": {script.UserAgentToken}}
	if dest := r.Header.Get("Sec-Fetch-Dest"); dest == "video" || dest == "audio" {
		ask.Header["Range"] = r.Header["Range"]
	}
	page := &injector{to: w, header: http.Header{}, scripts: []string{run.ScriptURL, framePath}}
	page.relocate = func(location string) string {
		if target, err := u.Parse(location); err == nil && run.Boundary.Contains(target.String()) {
			return s.standIn(run, *target)
		}
		return location
	}
	source.ServeHTTP(page, ask)
	page.finish()
}
