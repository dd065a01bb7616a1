package script

import (
	"context"
	"crypto/subtle"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

var (
	errNotLoopback = errors.New("the peer or the Host is not loopback")
	errNoRun       = errors.New("the page's application has ended")
	errNotActive   = errors.New("the page's application is not active")
	errForeign     = errors.New("the page is outside its application's boundary")
)

// routes returns the handler of every request.
func (b *Binding) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{secret}/script.js", b.serveScript)
	mux.HandleFunc("GET /{secret}/events", b.serveEvents)
	mux.HandleFunc("POST /{secret}/call/{method}", b.serveCall)
	// Some browsers ask before they let a page of the Internet call loopback.
	mux.HandleFunc("OPTIONS /{secret}/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Access-Control-Allow-Private-Network", "true")
		w.WriteHeader(http.StatusNoContent)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if !b.life.Enter() {
			http.Error(w, "the binding is closed", http.StatusServiceUnavailable)
			return
		}
		defer b.life.Leave()
		if !httpurl.Peer(req).IsLoopback() || !isLoopbackHost(req.Host) {
			b.refuse(w, req, errNotLoopback)
			return
		}
		// Any page may read its answer: one that is not admitted gets only the refusal.
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, req)
	})
}

// isLoopbackHost reports whether a Host header is one that no DNS answer can have
// pointed here.
func isLoopbackHost(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	addr, _ := netip.ParseAddr(name)
	return addr.IsLoopback() || strings.EqualFold(name, "localhost")
}

// lookUp returns the run whose secret req carries, and its present state. The
// context ends when the run is not active.
func (b *Binding) lookUp(req *http.Request) (*run, Run, context.Context) {
	b.feed.CatchUp()
	b.mu.Lock()
	defer b.mu.Unlock()
	secret := []byte(req.PathValue("secret"))
	r := b.findRun(func(r *run) bool { return subtle.ConstantTimeCompare(secret, []byte(r.secret)) == 1 })
	if r == nil {
		return nil, Run{}, nil
	}
	return r, r.Run, r.active
}

// admit returns the run of the page that sent req, and a context that ends when
// the run is no longer active. It fails if the page may not be answered.
func (b *Binding) admit(req *http.Request) (*run, context.Context, error) {
	r, now, active := b.lookUp(req)
	origin := req.Header.Get("Origin")
	switch {
	case r == nil:
		return nil, nil, errNoRun
	case origin == "" || origin == "null" || !r.Boundary.Contains(b.cfg.RealOrigin(origin)):
		return nil, nil, errForeign
	case now.State != lifecycle.Active:
		return nil, nil, errNotActive
	}
	return r, active, nil
}

// stillActive reports whether a context from admit lasts, by all that the engine
// has said so far.
func (b *Binding) stillActive(active context.Context) bool {
	b.feed.CatchUp()
	return active.Err() == nil
}

func (b *Binding) refuse(w http.ResponseWriter, req *http.Request, err error) {
	b.cfg.Logger.Info("script request refused", "origin", req.Header.Get("Origin"), "err", err)
	http.Error(w, err.Error(), http.StatusForbidden)
}

// serveScript answers a script element, which names no Origin. The script tells
// nothing that its URL does not.
func (b *Binding) serveScript(w http.ResponseWriter, req *http.Request) {
	r, now, _ := b.lookUp(req)
	if r == nil {
		b.refuse(w, req, errNoRun)
		return
	}
	w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
	_, _ = io.WriteString(w, now.Script()) // the browser reports a failed load
}

// realURL undoes [Config.RealOrigin]'s stand-in in a URL that a page gave. It
// returns any other URL as it is.
func (b *Binding) realURL(rawURL string) string {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" {
		return rawURL
	}
	standIn := u.Scheme + "://" + u.Host
	rest, ok := strings.CutPrefix(rawURL, standIn)
	origin := b.cfg.RealOrigin(standIn)
	if !ok || origin == "" {
		return rawURL
	}
	if strings.HasPrefix(origin, "tag:") {
		rest = strings.TrimPrefix(rest, "/")
	}
	return origin + rest
}
