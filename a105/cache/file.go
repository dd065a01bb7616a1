package cache

import (
	"bytes"
	"errors"
	"maps"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

const (
	// guessedLifetime is for a file whose server states none (RFC 9111
	// 4.2.2): enough for the clients that act on one trigger.
	guessedLifetime = 10 * time.Second
	fileOverhead    = 512 // bytes charged for a file's bookkeeping
	fieldOverhead   = 64  // and for each header field's
)

// A file is a server's response. It does not change once it is shared.
type file struct {
	key    string // among the recent files
	agent  string // the User-Agent that it was fetched for
	status int
	header http.Header
	body   []byte

	born     systime.Instant // when its age was zero
	lifetime time.Duration
	private  bool // for the client that asked first, and not to be kept
	varies   bool // another User-Agent may be given another file
	relay    bool // there is no response: each client needs a request of its own
}

// newFile applies the rules for a shared cache (RFC 9111 3 and 4.2) to the
// response to a request that was sent at the given time.
func newFile(status int, h http.Header, body []byte, sent systime.Instant) *file {
	f := &file{status: status, header: h, body: body}
	cc := directives(h, "Cache-Control")
	// Requests differ only in their User-Agent, so no other field sets two apart.
	vary := directives(h, "Vary")
	f.private, f.varies = cc.has("no-store") || cc.has("private") || vary.has("*"), vary.has("user-agent")
	// Date is not compared with our clock, which on a TV may be far out.
	f.born = sent.Add(-parseSeconds(h.Get("Age")))

	switch {
	case cc.has("no-cache"):
	case cc.has("s-maxage"):
		f.lifetime = parseSeconds(cc["s-maxage"])
	case cc.has("max-age"):
		f.lifetime = parseSeconds(cc["max-age"])
	case h["Expires"] != nil:
		date, err := http.ParseTime(h.Get("Date"))
		if err != nil {
			date = time.Now().Add(-systime.Since(sent))
		}
		if expires, err := http.ParseTime(h.Get("Expires")); err == nil {
			f.lifetime = expires.Sub(date)
		}
	case status == http.StatusOK && !directives(h, "Pragma").has("no-cache"):
		f.lifetime = guessedLifetime
	}
	return f
}

func (f *file) suits(agent string) bool { return !f.varies || f.agent == agent }

// redirect returns the canonical URL to which f, the file at from, sends a client.
func (f *file) redirect(from string) (string, bool) {
	base, err := url.Parse(from)
	location := f.header.Get("Location")
	if err != nil || f.status/100 != 3 || location == "" {
		return "", false
	}
	to, err := base.Parse(location)
	if err != nil {
		return "", false
	}
	return canonical(to.String())
}

func (f *file) size() int {
	n := fileOverhead + len(f.key) + len(f.agent) + cap(f.body)
	for name, values := range f.header {
		for _, v := range values {
			n += fieldOverhead + len(name) + len(v)
		}
	}
	return n
}

func (f *file) serve(w http.ResponseWriter, r *http.Request) {
	setHeader(w, f.header)
	w.Header().Set("Age", strconv.FormatInt(int64(systime.Since(f.born)/time.Second), 10))
	if f.status == http.StatusOK {
		modified, _ := http.ParseTime(f.header.Get("Last-Modified")) // zero if unknown
		http.ServeContent(w, r, "", modified, bytes.NewReader(f.body))
		return
	}
	w.WriteHeader(f.status)
	_, _ = w.Write(f.body) // a client that has gone needs no answer
}

// setHeader gives w the fields of a server's response.
func setHeader(w http.ResponseWriter, from http.Header) {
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

// endToEnd returns the fields of a response that are for the client: not
// those of one connection (RFC 9110 7.6.1), nor cookies, which would be shared.
func endToEnd(from http.Header) http.Header {
	h := from.Clone()
	for name := range directives(from, "Connection") {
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

// userAgent returns a request's User-Agent, unless that is for this hop alone.
func userAgent(h http.Header) string {
	if directives(h, "Connection").has("user-agent") {
		return ""
	}
	return h.Get("User-Agent")
}

// acceptableAge returns the age at which a request stops accepting a copy.
func acceptableAge(h http.Header) time.Duration {
	cc := directives(h, "Cache-Control")
	switch {
	case cc.has("no-cache"), len(cc) == 0 && directives(h, "Pragma").has("no-cache"):
		return 0
	case cc.has("max-age"):
		return parseSeconds(cc["max-age"])
	}
	return math.MaxInt64
}

// A fieldList holds the members of a list field by their names in lower case.
type fieldList map[string]string

func (l fieldList) has(name string) bool {
	_, ok := l[name]
	return ok
}

// directives reads a list field. Of members with one name, the first counts.
func directives(h http.Header, field string) fieldList {
	l := fieldList{}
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

// parseSeconds reads a count of seconds (RFC 9111 1.2.2). Nonsense is zero.
func parseSeconds(s string) time.Duration {
	n, err := strconv.ParseUint(s, 10, 31)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0
	}
	return time.Duration(n) * time.Second
}
