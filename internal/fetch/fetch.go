// Package fetch makes HTTP requests to devices that may be slow, broken or
// hostile: bounded in time and size, and never led to another host.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const (
	// Timeout bounds a whole exchange made with the default client.
	Timeout = 10 * time.Second

	maxHeaderBytes = 64 << 10
)

// ErrTooLarge reports a body that is longer than its limit.
var ErrTooLarge = errors.New("body too large")

// ErrURLRefused reports a URL that a device named, and that may not be dialled.
var ErrURLRefused = httpurl.ErrRefused

// Client returns the client to use in place of c, which may be nil.
//
// The default uses no proxy, gives up after [Timeout] and keeps no idle
// connection, so there is nothing to close. Neither it nor c follows a
// redirect, unless c has a CheckRedirect of its own.
func Client(c *http.Client) *http.Client {
	var client http.Client
	if c != nil {
		client = *c
	} else {
		client.Timeout = Timeout
		client.Transport = NewTransport()
	}
	if t, ok := client.Transport.(*http.Transport); ok && t.DisableKeepAlives {
		client.Transport = EndDials(t)
	}
	if client.CheckRedirect == nil {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	return &client
}

// Traced returns c or, while log takes the trace, [Client](c) made to log its
// exchanges. Call it for each request, since the level may change.
func Traced(log *slog.Logger, c *http.Client) *http.Client {
	if !trace.On(log) {
		return c
	}
	client := Client(c)
	client.Transport = trace.Transport(log, client.Transport)
	return client
}

// NewTransport returns the transport of the default client, to be adjusted.
func NewTransport() *http.Transport {
	return &http.Transport{
		TLSHandshakeTimeout:    Timeout,
		DisableKeepAlives:      true,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}

// Dialer returns a DialContext for a transport, which dials from stack and
// gives up after timeout. A nil stack is the system.
func Dialer(stack netif.Stack, timeout time.Duration) func(ctx context.Context, network, address string) (net.Conn, error) {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		return netif.OrSystem(stack).DialContext(ctx, network, address)
	}
}

// On returns c, unless c is nil and stack is not. Then it returns a client like
// the default of [Client] that dials from stack.
func On(stack netif.Stack, c *http.Client) *http.Client {
	if c != nil || stack == nil {
		return c
	}
	transport := NewTransport()
	transport.DialContext = stack.DialContext
	return Client(&http.Client{Transport: transport, Timeout: Timeout})
}

// EndDials returns t, which keeps no connection, with each dial ending when its
// request does. Left alone, net/http dials on for the sake of a later request:
// for minutes, and past any Close, if the host has vanished.
func EndDials(t *http.Transport) DialEnder { return DialEnder{t} }

// A DialEnder is the result of [EndDials].
type DialEnder struct{ *http.Transport }

// RoundTrip implements [http.RoundTripper].
func (t DialEnder) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.Transport.RoundTrip(req)
	if err != nil {
		t.CloseIdleConnections() // also cancels the dials that nobody waits for
	}
	return resp, err
}

// A Response is an HTTP response that has been read to its end.
type Response struct {
	StatusCode int
	Header     http.Header
	Body       []byte
}

// OK reports whether the status is one of success.
func (r *Response) OK() bool { return r.StatusCode/100 == 2 }

// Do sends req with [Client](c) and reads a body of at most limit bytes.
// The status is the caller's to judge.
func Do(c *http.Client, req *http.Request, limit int) (*Response, error) {
	resp, err := Client(c).Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := ReadAll(resp.Body, limit)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", req.Method, req.URL.Redacted(), err)
	}
	return &Response{StatusCode: resp.StatusCode, Header: resp.Header, Body: body}, nil
}

// ReadAll reads r to its end. Past limit bytes it stops with [ErrTooLarge].
func ReadAll(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, max(int64(limit), int64(limit)+1))) // max, as the sum may overflow
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%w: over %d bytes", ErrTooLarge, limit)
	}
	return data, nil
}
