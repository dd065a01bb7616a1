package access

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/refusal"
)

// The errors of the SDK's clients match these with [errors.Is].
var (
	// ErrPending says that the device is waiting for its viewer to allow this
	// companion. Try again in a second or so.
	ErrPending = refusal.ErrPending

	// ErrRefused says that the device does not admit this companion.
	ErrRefused = refusal.ErrRefused
)

// A Policy says who may use a handler. The zero value admits everyone who
// addresses the device by IP address or as localhost.
type Policy struct {
	// Hosts are the names, without ports, by which the device may be
	// addressed beside IP addresses and localhost. Default: none.
	Hosts []string

	// Origins are the web origins admitted, such as "https://example.com".
	// Scheme, host and port must all match; in "https://*.example.com" the
	// star stands for one label. No entry admits the origin "null". A request
	// without an Origin, as native apps send, always passes. Default: any.
	Origins []string

	// Authorize refuses a request by returning an error, which the peer is not
	// shown: it sees [ErrPending] if the error matches that, and otherwise
	// [ErrRefused]. It is not asked about CORS preflights, which carry no
	// credentials. It may be called concurrently. Default: refuse none.
	Authorize func(*http.Request) error

	// Gate asks the viewer about each device whose request has passed the checks
	// above. Default: nobody is asked.
	Gate *Gate
}

// Wrap returns a handler that enforces p, answers CORS preflights, and passes
// the other requests that p admits to next.
func (p Policy) Wrap(next http.Handler) http.Handler {
	p.Hosts, p.Origins = slices.Clone(p.Hosts), slices.Clone(p.Origins)
	return &guarded{p, next}
}

// A guarded is a handler behind a policy.
type guarded struct {
	Policy
	next http.Handler
}

func (g *guarded) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case !g.allowsHost(r.Host):
		forbid(w, r, "host not allowed")
	case !g.shareWithOrigin(w.Header(), r):
		forbid(w, r, "origin not allowed")
	case isPreflight(r):
		answerPreflight(w, r)
	case g.Gate != nil:
		g.Gate.serve(w, r, g.Policy, g.next)
	case g.authorize(w, r):
		g.next.ServeHTTP(w, r)
	}
}

// authorize reports whether Authorize admits r, and answers r if it does not.
func (p Policy) authorize(w http.ResponseWriter, r *http.Request) bool {
	if p.Authorize == nil {
		return true
	}
	err := p.Authorize(r)
	if err != nil {
		refuse(w, r, err)
	}
	return err == nil
}

// forbid answers a request that is not meant for this device or its pages.
func forbid(w http.ResponseWriter, r *http.Request, reason string) {
	meter.From(r.Context()).Count(meter.Refused)
	http.Error(w, reason, http.StatusForbidden)
}

// refuse answers a device that is not admitted, or not yet.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	if !errors.Is(err, ErrPending) {
		meter.From(r.Context()).Count(meter.Refused)
	}
	refusal.Write(w, err)
}

func (p Policy) allowsHost(hostport string) bool {
	if hostport == "" {
		return true // HTTP/1.0, so not a browser
	}
	host := (&url.URL{Host: hostport}).Hostname()
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	names := func(name string) bool {
		return strings.EqualFold(strings.TrimSuffix(name, "."), strings.TrimSuffix(host, "."))
	}
	return names("localhost") || slices.ContainsFunc(p.Hosts, names)
}

// shareWithOrigin reports whether the origin of r is admitted, and sets the
// headers that tell a browser so.
func (p Policy) shareWithOrigin(h http.Header, r *http.Request) bool {
	allowed := "*"
	if len(p.Origins) > 0 {
		h.Add("Vary", "Origin")
		origins := r.Header.Values("Origin")
		if len(origins) == 0 {
			return true
		}
		allowed = origins[0]
		if len(origins) > 1 || !listed(p.Origins, allowed) {
			return false
		}
	}
	h.Set("Access-Control-Allow-Origin", allowed)
	h.Set("Access-Control-Expose-Headers", "Location, Application-URL")
	return true
}

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions &&
		r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != ""
}

// answerPreflight grants whatever is asked: the origin has been admitted, and
// the request that follows is checked in its turn.
func answerPreflight(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Access-Control-Allow-Methods", r.Header.Get("Access-Control-Request-Method"))
	if headers := r.Header.Values("Access-Control-Request-Headers"); len(headers) > 0 {
		h.Set("Access-Control-Allow-Headers", strings.Join(headers, ", "))
	}
	if r.Header.Get("Access-Control-Request-Private-Network") == "true" {
		h.Set("Access-Control-Allow-Private-Network", "true")
	}
	h.Set("Access-Control-Max-Age", "86400")
	w.WriteHeader(http.StatusNoContent)
}
