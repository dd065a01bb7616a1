package cd

import (
	"context"
	"fmt"
	"net"
)

// A State says how the connection to the TV stands.
type State int

// The states of a connection.
const (
	Connected    State = iota + 1 // the first connection is up
	Disconnected                  // the client is trying to get it back
	Reconnected                   // it is back, and the streams are subscribed and refreshed
)

// String returns the state's name in lower case.
func (s State) String() string {
	switch s {
	case Connected:
		return "connected"
	case Disconnected:
		return "disconnected"
	case Reconnected:
		return "reconnected"
	}
	return fmt.Sprintf("State(%d)", int(s))
}

// A Status reports a change in the connection. Whatever the TV sent between
// Disconnected and Reconnected was missed.
type Status struct {
	State  State
	Device Device // the TV, where it was last reached
	Err    error  // why it is Disconnected
}

// Status returns a stream of the connection's present status and each change.
func (c *Client) Status(ctx context.Context) (*Stream[Status], error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.life.Err() != nil {
		return nil, wrap("status", net.ErrClosed)
	}
	return c.statuses.Open(ctx, c.cfg.MaxUnread, c.status), nil
}

// announce makes l, which is nil when disconnected, the link in use.
func (c *Client) announce(l *link, s Status) {
	c.cfg.Logger.Info("connection to the TV changed", "state", s.State, "url", s.Device.WSURL, "cause", s.Err)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link, c.status = l, s
	c.statuses.Send(s)
}
