package screen

import (
	"bytes"
	"errors"
	"maps"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// proxyGuessedLifetime is for a file whose server states none (RFC 9111
	// 4.2.2): enough for the phones that act on one trigger.
	proxyGuessedLifetime = 10 * time.Second
	proxyFileOverhead    = 512 // bytes charged for a file's bookkeeping
	proxyFieldOverhead   = 64  // and for each header field's
)

// A proxyFile is a server's response. It does not change once it is shared.
type proxyFile struct {
	key    string // in the cache
	agent  string // the User-Agent that it was fetched for
	status int
	header http.Header
	body   []byte

	born     time.Time // when its age was zero
	lifetime time.Duration
	private  bool // for the phone that asked first, and not to be kept
	varies   bool // another User-Agent may be given another file
	relay    bool // there is no response: each phone needs a request of its own
}

// newProxyFile applies the rules for a shared cache (RFC 9111 3 and 4.2) to the
// response to a request that was sent at the given time.
func newProxyFile(status int, h http.Header, body []byte, sent time.Time) *proxyFile {
	f := &proxyFile{status: status, header: h, body: body}
	cc := proxyDirectives(h, "Cache-Control")
	// Requests differ only in their User-Agent, so no other field sets two apart.
	vary := proxyDirectives(h, "Vary")
	f.private, f.varies = cc.has("no-store") || cc.has("private") || vary.has("*"), vary.has("user-agent")
	// Date is not compared with our clock, which on a TV may be far out.
	f.born = sent.Add(-proxySeconds(h.Get("Age")))

	switch {
	case cc.has("no-cache"):
	case cc.has("s-maxage"):
		f.lifetime = proxySeconds(cc["s-maxage"])
	case cc.has("max-age"):
		f.lifetime = proxySeconds(cc["max-age"])
	case h["Expires"] != nil:
		date, err := http.ParseTime(h.Get("Date"))
		if err != nil {
			date = sent
		}
		if expires, err := http.ParseTime(h.Get("Expires")); err == nil {
			f.lifetime = expires.Sub(date)
		}
	case status == http.StatusOK && !proxyDirectives(h, "Pragma").has("no-cache"):
		f.lifetime = proxyGuessedLifetime
	}
	return f
}

func (f *proxyFile) suits(agent string) bool { return !f.varies || f.agent == agent }

func (f *proxyFile) size() int {
	n := proxyFileOverhead + len(f.key) + len(f.agent) + cap(f.body)
	for name, values := range f.header {
		for _, v := range values {
			n += proxyFieldOverhead + len(name) + len(v)
		}
	}
	return n
}

func (f *proxyFile) serve(w http.ResponseWriter, r *http.Request) {
	proxySetHeader(w, f.header)
	w.Header().Set("Age", strconv.FormatInt(int64(time.Since(f.born)/time.Second), 10))
	if f.status == http.StatusOK {
		modified, _ := http.ParseTime(f.header.Get("Last-Modified")) // zero if unknown
		http.ServeContent(w, r, "", modified, bytes.NewReader(f.body))
		return
	}
	w.WriteHeader(f.status)
	_, _ = w.Write(f.body) // a phone that has gone needs no answer
}

// proxySetHeader gives w the fields of a server's response.
func proxySetHeader(w http.ResponseWriter, from http.Header) {
	h := w.Header()
	h["Content-Type"] = nil // if the server named none, guess none
	own := h.Clone()
	maps.Copy(h, from.Clone())
	for _, name := range []string{"Via", "Vary"} {
		if values := own[name]; values != nil && from[name] != nil {
			h[name] = append(h[name], values...)
		}
	}
}

// proxyEndToEnd returns the fields of a response that are for the phone: not
// those of one connection (RFC 9110 7.6.1), nor cookies, which would be shared.
func proxyEndToEnd(from http.Header) http.Header {
	h := from.Clone()
	for name := range proxyDirectives(from, "Connection") {
		h.Del(name)
	}
	for _, name := range []string{
		"Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authenticate", "Te",
		"Trailer", "Transfer-Encoding", "Upgrade", "Alt-Svc", "Set-Cookie",
	} {
		h.Del(name)
	}
	return h
}

// proxyAgent returns a request's User-Agent, unless that is for the proxy alone.
func proxyAgent(h http.Header) string {
	if proxyDirectives(h, "Connection").has("user-agent") {
		return ""
	}
	return h.Get("User-Agent")
}

// proxyAcceptableAge returns the age at which a request stops accepting a copy.
func proxyAcceptableAge(h http.Header) time.Duration {
	cc := proxyDirectives(h, "Cache-Control")
	switch {
	case cc.has("no-cache"), len(cc) == 0 && proxyDirectives(h, "Pragma").has("no-cache"):
		return 0
	case cc.has("max-age"):
		return proxySeconds(cc["max-age"])
	}
	return math.MaxInt64
}

// A proxyList holds the members of a list field by their names in lower case.
type proxyList map[string]string

func (l proxyList) has(name string) bool {
	_, ok := l[name]
	return ok
}

// proxyDirectives reads a list field. Of members with one name, the first counts.
func proxyDirectives(h http.Header, field string) proxyList {
	l := proxyList{}
	for _, line := range h.Values(field) {
		quoted := false
		separates := func(r rune) bool {
			quoted = quoted != (r == '"')
			return r == ',' && !quoted
		}
		for member := range strings.FieldsFuncSeq(line, separates) {
			name, value, _ := strings.Cut(member, "=")
			name = strings.ToLower(strings.TrimSpace(name))
			if !l.has(name) {
				l[name] = strings.Trim(value, "\" \t")
			}
		}
	}
	return l
}

// proxySeconds reads a count of seconds (RFC 9111 1.2.2). Nonsense is zero.
func proxySeconds(s string) time.Duration {
	n, err := strconv.ParseUint(s, 10, 31)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0
	}
	return time.Duration(n) * time.Second
}
