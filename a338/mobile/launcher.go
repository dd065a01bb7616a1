package mobile

import (
	"context"
	"errors"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/internal/lifetime"
)

// maxLaunchCalls bounds the threads in a LaunchListener, which may stay there
// after the TV has given up.
const maxLaunchCalls = 16

// A LaunchTarget is one way to start or to install an application.
type LaunchTarget struct {
	// Kind is "native" or "html" for an application, unless the sender says
	// otherwise, and "install" for a store's page.
	Kind string

	// URL is absolute, and is not one that runs a script or opens a local file.
	URL string

	// Store names the store of an "install". It is empty for the usual one.
	Store string
}

// A LaunchRequest asks this device to start an application (A/338 5.2.1). Anyone
// on the network can send one: open only a URL that the application knows, or
// ask the user. The first of Accept, Reject and Decline answers it, then or later.
type LaunchRequest struct {
	// Sender is the IP address that it came from.
	Sender string

	targets []*LaunchTarget
	answer  chan error // holds one
}

// TargetCount returns the number of targets.
func (r *LaunchRequest) TargetCount() int { return len(r.targets) }

// Target returns the target at an index, or null if there is none. The preferred
// one comes first.
func (r *LaunchRequest) Target(index int) *LaunchTarget { return at(r.targets, index) }

// Accept tells the TV that the application has been launched.
func (r *LaunchRequest) Accept() { r.reply(nil) }

// Reject tells the TV that the request was refused without asking the user.
func (r *LaunchRequest) Reject() { r.reply(a338.ErrLaunchRejected) }

// Decline tells the TV that the user said no.
func (r *LaunchRequest) Decline() { r.reply(a338.ErrLaunchBlocked) }

func (r *LaunchRequest) reply(answer error) {
	select {
	case r.answer <- answer:
	default: // it has been answered
	}
}

func newLaunchRequest(r launcher.Request) *LaunchRequest {
	request := &LaunchRequest{Sender: r.From.String(), answer: make(chan error, 1)}
	for _, app := range r.Launch.Apps {
		request.targets = append(request.targets, &LaunchTarget{Kind: string(app.Type), URL: app.URL})
	}
	for _, in := range r.Launch.Installs {
		request.targets = append(request.targets, &LaunchTarget{Kind: "install", URL: in.URL, Store: in.Store})
	}
	return request
}

// A LaunchListener is given each request to launch. Unlike other listeners it may
// be called on several threads at once, so that no request waits for another. If
// it throws before it has answered, the TV is told that the launch failed.
type LaunchListener interface {
	OnLaunch(request *LaunchRequest) error
}

// StartLauncher advertises this device as a CD Launcher, through which a TV can
// start applications, until the subscription is closed. Start only one.
func (c *Client) StartLauncher(listener LaunchListener) *Subscription {
	t := task{"launcher", c.errors}
	return t.start(c.work.Context(), listener, func(ctx context.Context) {
		cfg := launcher.Config{Name: c.options.Name, Network: c.network, Logger: c.logger, Consent: consent(t, listener)}
		if c.options.StateDir != "" {
			cfg.Store = launcher.DirStore(c.options.StateDir)
		}
		t.retry(ctx, func() error { return c.runLauncher(ctx, cfg) })
	})
}

func (c *Client) runLauncher(ctx context.Context, cfg launcher.Config) error {
	if err := c.checkInterfaces(); err != nil {
		return err
	}
	l, err := launcher.New(cfg)
	if err != nil {
		return err
	}
	var life lifetime.Group
	defer life.Stop()
	if !c.adopt(l, &life) {
		return nil
	}
	return l.Run(ctx)
}

// consent returns a [launcher.Config.Consent] that asks listener. It gives up
// with its context, so that closing the launcher never waits for the listener.
func consent(t task, listener LaunchListener) func(context.Context, launcher.Request) error {
	calls := make(chan struct{}, maxLaunchCalls)
	return func(ctx context.Context, r launcher.Request) error {
		select {
		case calls <- struct{}{}:
		default:
			err := errors.New("a request was refused: the listener has not returned from earlier ones")
			t.report(err)
			return err
		}
		request := newLaunchRequest(r)
		go t.call(context.WithoutCancel(ctx), func() error {
			defer func() { <-calls }()
			err := listener.OnLaunch(request)
			if err != nil {
				request.reply(a338.ErrLaunchFailed)
			}
			return err
		})
		select {
		case answer := <-request.answer:
			return answer
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
