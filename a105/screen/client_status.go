package screen

import (
	"context"
	"net"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/discovery"
)

// A State says how the connection to the receiver stands.
type State = secondscreen.State

// The states of a connection; see [secondscreen.State].
const (
	Connected    = secondscreen.Connected
	Disconnected = secondscreen.Disconnected
	Reconnected  = secondscreen.Reconnected
)

// A Status reports a change in the connection; see [secondscreen.Status].
type Status = secondscreen.Status[discovery.Device]

// Status returns a stream of the present status and each change.
//
// UPnP keeps no connection open. The receiver counts as disconnected when it says
// goodbye, advertises a restart or a new address, or fails a check that is made
// at least every 30 s.
func (c *Client) Status(ctx context.Context) (*Stream[Status], error) {
	if c.work.Closed() {
		return nil, c.failure("status", net.ErrClosed)
	}
	c.statusWatched.Store(true)
	return c.status.Open(ctx, c.cfg.MaxUnread), nil
}
