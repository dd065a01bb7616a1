package trace

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen/internal/redact"
)

// shownFields are the header fields whose values are logged. Any other could be
// a credential.
const shownFields = " accept accept-encoding access-control-allow-headers access-control-allow-methods" +
	" access-control-allow-origin access-control-expose-headers access-control-request-headers" +
	" access-control-request-method allow application-url cache-control callback connection content-encoding" +
	" content-length content-range content-type date etag location nt nts origin range retry-after" +
	" sec-websocket-version secondscreen-access seq server sid soapaction timeout upgrade user-agent vary "

// head returns a start line and a header as they would be sent.
func head(start string, header http.Header) string {
	shown := make(http.Header, len(header))
	for name, values := range header {
		if len(values) > 0 && !strings.Contains(shownFields, " "+strings.ToLower(name)+" ") {
			values = []string{redact.Mask}
		}
		shown[name] = values
	}
	var text strings.Builder
	text.WriteString(start + "\r\n")
	_ = shown.Write(&text) // a Builder cannot fail
	return strings.TrimSpace(text.String())
}

// A bodyTap logs a message once its body has been read or closed.
type bodyTap struct {
	io.ReadCloser
	link Link
	dir  Direction
	head string

	mu     sync.Mutex // a body may be closed while it is being read
	body   excerpt
	logged bool
}

// tap returns the body to use in place of body. A message with none is logged at once.
func (l Link) tap(dir Direction, head string, body io.ReadCloser) io.ReadCloser {
	if body == nil || body == http.NoBody {
		l.log(dir, head, new(excerpt))
		return body
	}
	return &bodyTap{ReadCloser: body, link: l, dir: dir, head: head}
}

func (t *bodyTap) Read(p []byte) (int, error) {
	n, err := t.ReadCloser.Read(p)
	t.mu.Lock()
	t.body.add(p[:n])
	t.mu.Unlock()
	if err != nil {
		t.flush()
	}
	return n, err
}

func (t *bodyTap) Close() error {
	t.flush()
	return t.ReadCloser.Close()
}

func (t *bodyTap) flush() {
	t.mu.Lock()
	body, logged := t.body, t.logged
	t.logged = true
	t.mu.Unlock()
	if !logged {
		t.link.log(t.dir, t.head, &body)
	}
}

// Transport returns next, made to log its requests and responses if the trace is
// on now. A nil next is [http.DefaultTransport].
func Transport(log *slog.Logger, next http.RoundTripper) http.RoundTripper {
	if !On(log) {
		return next
	}
	return &transport{log, cmp.Or(next, http.DefaultTransport)}
}

type transport struct {
	log  *slog.Logger
	next http.RoundTripper
}

func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	link := Link{t.log, "http", r.URL.Host}
	r = r.WithContext(r.Context())
	r.Body = link.tap(Out, head(requestLine(r), r.Header), r.Body)
	resp, err := t.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	if start := head(strconv.Itoa(resp.StatusCode), resp.Header); resp.StatusCode == http.StatusSwitchingProtocols {
		link.log(In, start, new(excerpt)) // its body is the socket
	} else {
		resp.Body = link.tap(In, start, resp.Body)
	}
	return resp, nil
}

// Request logs a request that no [http.Server] has read, and returns the function
// that logs the status of its answer.
func Request(log *slog.Logger, peer net.Addr, r *http.Request) (answered func(status int)) {
	if !On(log) {
		return func(int) {}
	}
	out := &responseTap{link: Link{log, "http", peer.String()}}
	out.follow(r)
	return func(status int) {
		out.status = status
		out.flush(nil)
	}
}

// tracedKey marks the context of a request that is being logged.
type tracedKey struct{}

// Serve has next answer r, and logs the request and the response, unless a
// handler further out does.
func Serve(log *slog.Logger, next http.HandlerFunc, w http.ResponseWriter, r *http.Request) {
	if !On(log) || r.Context().Value(tracedKey{}) != nil {
		next(w, r)
		return
	}
	out := &responseTap{ResponseWriter: w, link: Link{log, "http", r.RemoteAddr}}
	r = r.WithContext(context.WithValue(r.Context(), tracedKey{}, true))
	out.follow(r)
	defer out.flush(w.Header())
	next(out, r)
}

// requestLine returns the method and target of r. The path is escaped anew, since
// a secret that a peer has escaped is as good as the plain one.
func requestLine(r *http.Request) string {
	target := url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host, Path: r.URL.Path, RawQuery: redact.Query(r.URL.RawQuery)}
	return r.Method + " " + target.String()
}

// A responseTap logs a response when it is complete.
type responseTap struct {
	http.ResponseWriter
	link    Link
	request *bodyTap // nil if it has no body
	status  int
	body    excerpt
	logged  bool
}

// follow has r logged, at the latest just before its response.
func (t *responseTap) follow(r *http.Request) {
	r.Body = t.link.tap(In, head(requestLine(r), r.Header), r.Body)
	t.request, _ = r.Body.(*bodyTap)
}

func (t *responseTap) WriteHeader(status int) {
	t.status = status
	if status == http.StatusSwitchingProtocols {
		t.flush(t.Header()) // the handler may run for as long as the socket is open
	}
	t.ResponseWriter.WriteHeader(status)
}

func (t *responseTap) Write(p []byte) (int, error) {
	n, err := t.ResponseWriter.Write(p)
	t.body.add(p[:n])
	return n, err
}

// Unwrap is for [http.ResponseController].
func (t *responseTap) Unwrap() http.ResponseWriter { return t.ResponseWriter }

func (t *responseTap) flush(header http.Header) {
	if t.request != nil {
		t.request.flush()
	}
	if !t.logged {
		t.logged = true
		t.link.log(Out, head(strconv.Itoa(cmp.Or(t.status, http.StatusOK)), header), &t.body)
	}
}
