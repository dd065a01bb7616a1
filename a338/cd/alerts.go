package cd

import (
	"context"

	"github.com/secondscreen/secondscreen/a338/aeat"
)

// Alerts is the TV's Advanced Emergency Alerting Table. The TV does not filter
// it by time: [Client.ActiveAlerts] tells which alerts are in force.
type Alerts struct {
	// Table is never nil. It is empty when the TV has withdrawn its table.
	*aeat.Table

	// XML is the table as the TV sent it. Should a TV spread its alerts over
	// several tables, Table holds the current ones of all, and XML each table on
	// a new line.
	XML string

	// Err says why a table could not be read. The stream goes on.
	Err error
}

// Alerts delivers each alert table once, in order (A/338 5.7). It starts with
// the current table, if that holds any alert, and after a reconnection catches
// up with the one that is current then. Tables that the TV held for a launched
// application come first; see [Config.Launch].
//
// Taking a table from the stream confirms it, and the TV then does not launch
// the application for it.
func (c *Client) Alerts(ctx context.Context) (*Stream[Alerts], error) {
	return open(ctx, c, c.cfg.MaxUnread, func(out outlet[Alerts]) listener {
		return c.followAlerts(out)
	})
}
