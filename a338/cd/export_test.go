package cd

import (
	"context"
	"time"
)

// ActiveAlertsBy is ActiveAlerts with another clock than the system's.
func (c *Client) ActiveAlertsBy(ctx context.Context, clock func() time.Time) (*Stream[[]ActiveAlert], error) {
	return c.activeAlerts(ctx, clock)
}
