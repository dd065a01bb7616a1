package gena

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/trace"
)

const maxConnections = 32

// localAddrFor returns the address of stack from which the device is reached.
func localAddrFor(ctx context.Context, stack netif.Stack, device *url.URL) (netip.Addr, error) {
	// Connecting a UDP socket picks the route and sends nothing.
	route, err := stack.DialContext(ctx, "udp", net.JoinHostPort(device.Hostname(), cmp.Or(device.Port(), "80")))
	if err != nil {
		return netip.Addr{}, err
	}
	defer route.Close()
	local, err := netip.ParseAddrPort(route.LocalAddr().String())
	return local.Addr().Unmap(), err
}

// updateInbox makes sure that the inbox is on the address from which the device
// is reached now, and reports whether it had to open a new one.
func (s *Subscription) updateInbox(ctx context.Context) (moved bool, _ error) {
	local, err := s.localAddr(ctx)
	if err != nil || local == s.local {
		return false, err
	}
	opened, err := s.listen(local)
	if err != nil {
		return false, err
	}
	s.inbox.close()
	s.inbox, s.local = opened, local
	return true, nil
}

// listen serves s on a free port of one address.
func (s *Subscription) listen(local netip.Addr) (inbox, error) {
	listener, err := s.stack.Listen("tcp", netip.AddrPortFrom(local, 0).String())
	if err != nil {
		return inbox{}, err
	}

	var running sync.WaitGroup
	open, stop := context.WithCancel(context.Background())
	table := conns.NewTable(maxConnections)
	running.Go(func() {
		pause := backoff.Backoff{Max: time.Second}
		for {
			c, err := listener.Accept()
			if err != nil {
				if pause.Wait(open) != nil {
					return
				}
				continue
			}
			pause.Reset()
			table.Track(c, http.StateNew)
			running.Go(func() {
				defer context.AfterFunc(open, func() { c.Close() })()
				s.serve(c, table)
				c.Close()
				signal(s.hangUp)
				table.Track(c, http.StateClosed)
			})
		}
	})

	at, _ := netip.ParseAddrPort(listener.Addr().String()) // a TCP listener has one
	return inbox{
		base: url.URL{Scheme: "http", Host: netip.AddrPortFrom(at.Addr().Unmap().WithZone(""), at.Port()).String()},
		close: func() {
			stop()
			listener.Close()
			running.Wait()
		},
	}, nil
}

// serve answers the requests of one connection. An [http.Server] would refuse,
// unseen, an event that has no Host or has a space after a header's name.
func (s *Subscription) serve(c net.Conn, table *conns.Table) {
	limited := &io.LimitedReader{R: c}
	in := bufio.NewReader(limited)
	for idle := notifyTimeout; ; idle = defaultLease {
		limited.N = maxReply
		_ = c.SetDeadline(time.Now().Add(idle)) // if it fails, so does the read
		if skipPadding(in) != nil {
			return
		}
		table.Track(c, http.StateActive)
		_ = c.SetDeadline(time.Now().Add(notifyTimeout))
		r, err := s.readRequest(in)
		if err != nil {
			_ = respond(c, http.StatusBadRequest, false) // the connection ends anyway
			return
		}
		limited.N = math.MaxInt64 // take limits the body
		if strings.EqualFold(r.Header.Get("Expect"), "100-continue") {
			_, _ = io.WriteString(c, "HTTP/1.1 100 Continue\r\n\r\n") // if it fails, so does the answer
		}
		answered := trace.Request(s.log, c.RemoteAddr(), r)
		status := s.take(r)
		// Closing with bytes unread could cost the sender its answer.
		_, _ = io.CopyN(io.Discard, r.Body, maxReply)
		answered(status)
		keep := status == http.StatusOK && !r.Close // a stranger holds no connection
		if respond(c, status, keep) != nil || !keep {
			return
		}
		table.Track(c, http.StateIdle)
	}
}

// skipPadding waits for a request, past what some devices send after a body.
func skipPadding(in *bufio.Reader) error {
	for {
		b, err := in.ReadByte()
		if err != nil {
			return err
		}
		if b > ' ' {
			return in.UnreadByte()
		}
	}
}

// readRequest reads a request's head. If that is malformed but names the
// callback path, it tells the subscriber.
func (s *Subscription) readRequest(in *bufio.Reader) (*http.Request, error) {
	buffered, _ := in.Peek(min(in.Buffered(), 256)) // enough for the request line
	start := string(buffered)
	r, err := http.ReadRequest(in)
	if err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.term != nil && s.term.isNamedIn(start) {
			s.refuse(s.term, err)
		}
	}
	return r, err
}

func respond(w io.Writer, status int, keep bool) error {
	var headers string
	if status == http.StatusMethodNotAllowed {
		headers = "Allow: " + methodNotify + "\r\n"
	}
	if !keep {
		headers += "Connection: close\r\n"
	}
	_, err := fmt.Fprintf(w, "HTTP/1.1 %d %s\r\n%sContent-Length: 0\r\n\r\n", status, http.StatusText(status), headers)
	return err
}
