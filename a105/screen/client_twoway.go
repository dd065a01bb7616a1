package screen

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// twoWayDialTimeout bounds the wait for the status and then the connection.
const twoWayDialTimeout = 30 * time.Second

// ErrNotPrepared reports that no application on the receiver is prepared for
// two-way communication.
var ErrNotPrepared = errors.New("no application is prepared to communicate")

// TwoWayStatus is the state of the Two-Way Communications service (A/105 13.5.3).
type TwoWayStatus struct {
	Prepared bool   `json:"prepared"` // whether an application is ready to talk
	Address  string `json:"address"`  // "host:port", as the receiver wrote it
}

// WatchTwoWay yields the status of two-way communication, and then each change.
// A slow reader gets the latest.
func (c *Client) WatchTwoWay(ctx context.Context) (*Stream[TwoWayStatus], error) {
	return watchState(ctx, c, TwoWayService, "two-way", func(s *TwoWayStatus, e control.Event) {
		if address, ok := e.Value(varConnectionAddress); ok {
			s.Address = strings.TrimSpace(address)
		}
		if status, ok := e.Value(varStatus); ok {
			status = strings.ToLower(strings.TrimSpace(status))
			s.Prepared = status == "1" || status == "true" || status == "yes"
		}
	})
}

// DialTwoWay connects to the application that the receiver is running, or fails
// with [ErrNotPrepared]. A/105 gives the bytes no framing. The caller closes the
// connection.
//
// A receiver on several networks names one address to them all. So if
// [ClientConfig.AllowURL] refuses the host named, its port is dialled on the
// host of the description instead.
func (c *Client) DialTwoWay(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, twoWayDialTimeout)
	defer cancel()

	// The service has no action: only its first event tells its state.
	statuses, err := c.WatchTwoWay(ctx)
	if err != nil {
		return nil, err
	}
	defer statuses.Close()
	var conn net.Conn
	err = c.work.Do(ctx, func(ctx context.Context) error {
		status, err := statuses.Next(ctx)
		if err != nil {
			return err
		}
		address, err := c.currentLink().twoWayTarget(status)
		if err != nil {
			return err
		}
		conn, err = netif.OrSystem(c.cfg.Network.Stack).DialContext(ctx, "tcp", address)
		return err
	})
	if conn != nil && trace.On(c.cfg.Logger) { // otherwise the caller gets the socket itself
		conn = &tracedConn{conn, trace.Link{Logger: c.cfg.Logger, Protocol: twoWayProtocol, Peer: conn.RemoteAddr().String()}}
	}
	return conn, c.failure("two-way", err)
}

// A tracedConn logs the bytes that pass.
type tracedConn struct {
	net.Conn
	link trace.Link
}

func (c *tracedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.link.Message(trace.In, p[:n])
	}
	return n, err
}

func (c *tracedConn) Write(p []byte) (int, error) {
	c.link.Message(trace.Out, p)
	return c.Conn.Write(p)
}

func (l *link) twoWayTarget(s TwoWayStatus) (string, error) {
	if !s.Prepared {
		return "", ErrNotPrepared
	}
	// The last colon ends the host, even an IPv6 one that lacks its brackets.
	i := strings.LastIndexByte(s.Address, ':')
	port := strings.TrimSpace(s.Address[i+1:])
	if n, err := strconv.ParseUint(port, 10, 16); i < 0 || err != nil || n == 0 {
		return "", fmt.Errorf("%s %.80q is not an address and port", varConnectionAddress, s.Address)
	}
	named, _, _ := strings.Cut(strings.Trim(s.Address[:i], "[] "), "%") // the receiver's zone means nothing here
	_, zone, _ := strings.Cut(l.location.Hostname(), "%")
	for _, host := range []string{named, l.location.Hostname()} {
		u := &url.URL{Scheme: "tcp", Host: net.JoinHostPort(host, port)}
		httpurl.AddZone(u, zone)
		if l.guard().Check(u) == nil {
			return u.Host, nil
		}
	}
	return "", fmt.Errorf("%s %.80q: %w", varConnectionAddress, s.Address, control.ErrURLRefused)
}
