package screen

import (
	"context"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

// An App is the second-screen application that goes with what the receiver is
// running (A/105 13.5.4). It is zero when there is none. Its URL comes from the
// broadcast: let the viewer choose whether to open it.
type App struct {
	URL  string `json:"url"`
	Name string `json:"name"`
}

// App asks which application the receiver offers now.
func (c *Client) App(ctx context.Context) (App, error) {
	var out struct{ AppURL, AppName string }
	if err := c.call(ctx, c.currentLink(), AppURLService, actionAppURL, &out); err != nil {
		return App{}, c.failure("application", err)
	}
	return App{URL: out.AppURL, Name: out.AppName}, nil
}

// WatchApp yields the application on offer, and then each change. A slow
// reader gets the latest.
func (c *Client) WatchApp(ctx context.Context) (*Stream[App], error) {
	return watchState(ctx, c, AppURLService, "application", func(app *App, e control.Event) {
		if url, ok := e.Value(varAppURL); ok {
			app.URL = url
		}
		if name, ok := e.Value(varAppName); ok {
			app.Name = name
		}
	})
}
