package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

func init() {
	register(benchmark{
		name:       "launch-closed",
		about:      "from an alert to the launch of a closed application, on loopback, with the TV's state on disk",
		contenders: []contender{simple("pd", func() (figures, error) { return timeLaunch(false) })},
		targets:    []target{atMost("pd", "ms", 100)},
	}, benchmark{
		name:       "launch-suspended",
		about:      "the same for an application whose socket is open but unread",
		rounds:     3,
		cold:       true,
		sleeps:     true,
		contenders: []contender{simple("pd", func() (figures, error) { return timeLaunch(true) })},
		targets:    []target{atMost("pd", "ms", 6000)},
	})
}

// timeLaunch registers an application with a new TV, closes or suspends it, and
// measures from PublishAlerts until the launcher is asked for consent.
func timeLaunch(suspend bool) (figures, error) {
	const settling = 200 * time.Millisecond // for the TV to see that the application has gone
	var c cleanup
	defer c.run()
	ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	network, err := privateSSDP()
	if err != nil {
		return nil, err
	}
	tv, launched, err := runTVAndLauncher(ctx, &c, network)
	if err != nil {
		return nil, err
	}
	var suspended atomic.Bool
	app, err := registerApp(ctx, &c, network, &suspended)
	if err != nil {
		return nil, err
	}
	if suspend {
		suspended.Store(true)
	} else if err := app.Close(); err != nil {
		return nil, err
	}
	time.Sleep(settling)

	start := time.Now()
	if err := tv.PublishAlerts(numberedAlert(0)); err != nil {
		return nil, err
	}
	select {
	case at := <-launched:
		return figures{"ms": at.Sub(start).Seconds() * 1e3}, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("no launch: %w", ctx.Err())
	}
}

// runTVAndLauncher returns once the TV knows the launcher. The channel gives the
// time of the first launch.
func runTVAndLauncher(ctx context.Context, c *cleanup, network discovery.Network) (*pd.Device, <-chan time.Time, error) {
	state, err := os.MkdirTemp("", "bench")
	if err != nil {
		return nil, nil, err
	}
	c.add(func() { _ = os.RemoveAll(state) })
	var running sync.WaitGroup
	c.add(running.Wait)
	ctx, fail := context.WithCancelCause(ctx)
	c.add(func() { fail(nil) })

	tv, err := pd.New(pd.Config{Network: network, Store: pd.DirStore(state)})
	if err != nil {
		return nil, nil, err
	}
	running.Go(func() { fail(tv.Run(ctx)) })
	launched := make(chan time.Time, 1)
	phone, err := launcher.New(launcher.Config{Network: network, Consent: func(context.Context, launcher.Request) error {
		select {
		case launched <- time.Now():
		default:
		}
		return nil
	}})
	if err != nil {
		return nil, nil, err
	}
	running.Go(func() { fail(phone.Run(ctx)) })

	lists := tv.Launchers().Watch(ctx)
	defer lists.Close()
	for list := range lists.All() {
		if len(list) > 0 {
			return tv, launched, nil
		}
	}
	return nil, nil, errors.Join(errors.New("the TV saw no launcher"), context.Cause(ctx))
}

// registerApp opens a stream of alerts, and so registers for launch.
func registerApp(ctx context.Context, c *cleanup, network discovery.Network, suspended *atomic.Bool) (*cd.Client, error) {
	resumed := make(chan struct{})
	defer c.add(func() { close(resumed) }) // added last, so that it comes before the client's Close
	dial := func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return suspendableConn{conn, suspended, resumed}, nil
	}
	cfg := &cd.Config{
		Network:    network,
		HTTPClient: &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}},
		Launch:     &a338.Launch{Apps: []a338.App{{URL: "alerts://show", Type: a338.AppNative}}},
	}
	dev, err := cd.FindFirst(ctx, cfg)
	if err != nil {
		return nil, err
	}
	app, err := cd.Dial(ctx, dev, cfg)
	if err != nil {
		return nil, err
	}
	c.close(app)
	if _, err := app.Alerts(ctx); err != nil {
		return nil, err
	}
	return app, app.LaunchErr()
}

// A suspendableConn holds back what arrives while its application is suspended.
type suspendableConn struct {
	net.Conn
	suspended *atomic.Bool
	resumed   <-chan struct{}
}

func (c suspendableConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.suspended.Load() {
		<-c.resumed
	}
	return n, err
}
