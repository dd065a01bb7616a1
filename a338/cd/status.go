package cd

import (
	"context"
	"net"

	"github.com/secondscreen/secondscreen"
)

// A State says how the connection to the TV stands.
type State = secondscreen.State

// The states of a connection.
const (
	Connected    = secondscreen.Connected    // the first connection is up
	Disconnected = secondscreen.Disconnected // the client is trying to get it back
	Reconnected  = secondscreen.Reconnected  // it is back, and the streams are subscribed and refreshed
)

// A Status has the State of the connection, the Device where the TV was last
// reached, and the Err for which it is Disconnected; see [secondscreen.Status].
type Status = secondscreen.Status[Device]

// Status returns a stream of the connection's present status and each change.
func (c *Client) Status(ctx context.Context) (*Stream[Status], error) {
	if c.work.Closed() {
		return nil, wrap("status", net.ErrClosed)
	}
	return c.status.Open(ctx, c.cfg.MaxUnread), nil
}
