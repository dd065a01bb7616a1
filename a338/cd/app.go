package cd

import (
	"context"
	"fmt"

	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/internal/recheck"
)

// DialApp connects to the broadcaster application that waits at an app-endpoint
// of the TV's relay (A/338 5.5), and returns once the two are paired. Only ctx
// and Close end that wait. A TV with no relay matches [ErrNoEndpoint].
//
// The connection is the caller's to close. It outlives the client, and is not
// mended if it breaks.
func (c *Client) DialApp(ctx context.Context, endpoint string) (*app2app.Conn, error) {
	op := fmt.Sprintf("dial app %.200q", endpoint)
	base := c.device().App2AppURL
	if base == "" {
		return nil, wrap(op, fmt.Errorf("%w for applications", ErrNoEndpoint))
	}
	ctx, cancel := c.untilClose(ctx)
	defer cancel(nil)
	conn, err := app2app.Dial(recheck.With(ctx, c.resumed), base, endpoint, &app2app.ClientConfig{
		HTTPClient: c.cfg.httpClient(),
		Header:     c.cfg.header(),
		KeepAlive:  c.cfg.KeepAlive,
		Logger:     c.cfg.Logger,
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return conn, wrap(op, err)
}
