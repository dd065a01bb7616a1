package cd

import (
	"cmp"
	"context"
	"time"

	"github.com/secondscreen/secondscreen/a338"
)

func query[T any](ctx context.Context, c *Client, method string, params any) (T, error) {
	var result T
	err := c.Call(ctx, method, params, &result)
	return result, err
}

// QueryService returns the globalServiceID of the service that the TV presents,
// or "" if there is none.
func (c *Client) QueryService(ctx context.Context) (string, error) {
	service, err := query[a338.Service](ctx, c, a338.MethodQueryService, nil)
	return service.ID, err
}

// QueryGuideURLs returns where the guide fragments of a service can be fetched,
// or those of every service if it is "". In that case, a TV whose guide is too
// large for one message lists only the Content nearest in time.
func (c *Client) QueryGuideURLs(ctx context.Context, service string) ([]a338.GuideURL, error) {
	guide, err := query[a338.GuideURLs](ctx, c, a338.MethodQueryGuideURLs, a338.GuideQuery{Service: service})
	return guide.URLs, err
}

// QueryAlerts returns the TV's current alert table, which is empty if it has
// none. If the table is unreadable, the error is its Err and its XML is kept.
func (c *Client) QueryAlerts(ctx context.Context) (Alerts, error) {
	list := new(alertList)
	l, err := c.current()
	if err == nil {
		list, err = c.queryAlerts(ctx, l)
	}
	alerts := list.value()
	return alerts, cmp.Or(wrap(a338.MethodQueryAlerting, err), alerts.Err)
}

// QueryMediaTime returns the position of the TV's media player.
func (c *Client) QueryMediaTime(ctx context.Context) (a338.MediaTime, error) {
	return query[a338.MediaTime](ctx, c, a338.MethodQueryMediaTime, nil)
}

// QueryWallClock returns the time of day that the broadcast signals.
func (c *Client) QueryWallClock(ctx context.Context) (time.Time, error) {
	clock, err := query[a338.WallClock](ctx, c, a338.MethodQueryWallClock, nil)
	return clock.Time, err
}

// QueryPlaybackState returns the state of the TV's media player.
func (c *Client) QueryPlaybackState(ctx context.Context) (a338.PlaybackState, error) {
	status, err := query[a338.PlaybackStatus](ctx, c, a338.MethodQueryPlaybackState, nil)
	return status.State, err
}

// QueryPlaybackRate returns the speed of the TV's media player; 1 is normal.
func (c *Client) QueryPlaybackRate(ctx context.Context) (float64, error) {
	rate, err := query[a338.PlaybackRate](ctx, c, a338.MethodQueryPlaybackRate, nil)
	return rate.Rate, err
}
