package dvbcss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/internal/httpurl"
)

// An HbbTVLaunch is a companion's request that the TV start an application.
// Anyone on the network may send one, so show its text as text.
type HbbTVLaunch struct {
	App    HbbTVApp
	From   netip.Addr // the companion's address
	Origin string     // the web page that sent it, if one did
	AIT    []byte     // the whole table, for what App leaves out
}

// LaunchHbbTV asks an HbbTV terminal to start app. The device needs no CII
// endpoint for this. The terminal may ask its viewer first, so only ctx limits
// the wait, unless [ClientConfig.HTTPClient] has a timeout. If it refuses, the
// error matches [access.ErrRefused]; any status is also a [dial.StatusError].
func LaunchHbbTV(ctx context.Context, dev Device, app HbbTVApp, cfg *ClientConfig) error {
	if dev.ApplicationURL == "" {
		return fmt.Errorf("dvbcss: launch: %w", cmp.Or(dev.Err, errors.New("the device has no Application-URL")))
	}
	ait, err := marshalAIT(app)
	if err != nil {
		return fmt.Errorf("dvbcss: launch: %w", err)
	}
	c := cfg.withDefaults()
	client := c.client()
	if cfg == nil || cfg.HTTPClient == nil {
		client.Timeout = 0
	}
	if err := (dial.Client{HTTPClient: client, Logger: c.Logger}).Launch(ctx, dev.ApplicationURL, HbbTVAppName, ait); err != nil {
		return fmt.Errorf("dvbcss: launch: %w", err)
	}
	return nil
}

// HbbTV returns the DIAL application, named [HbbTVAppName], by which HbbTV
// terminals publish CSS-CII. Serve it from the same port as the TV. To let
// companions launch HbbTV applications, set [Config.LaunchHbbTV].
func (tv *TV) HbbTV() dial.App {
	app := dial.App{Info: tv.hbbtvInfo}
	if tv.cfg.LaunchHbbTV != nil {
		app.Launch = tv.launchHbbTV
	}
	return app
}

func (tv *TV) hbbtvInfo(r *http.Request) dial.Info {
	base := httpurl.WebSocketBase(r)
	return dial.Info{State: dial.Running, Data: dial.Data{
		{Space: hbbtvNamespace, Name: hbbtvApp2AppURL, Value: completeAddress(base, tv.cfg.App2AppURL)},
		{Space: hbbtvNamespace, Name: hbbtvSyncURL, Value: base + ciiPath},
		{Space: hbbtvNamespace, Name: hbbtvUserAgent, Value: tv.cfg.UserAgent},
	}}
}

// launchHbbTV checks a posted table, and leaves the decision to the receiver.
func (tv *TV) launchHbbTV(r *http.Request, ait []byte) error {
	app, err := parseAIT(ait)
	if err != nil {
		return fmt.Errorf("%w: XML AIT: %w", dial.StatusError(http.StatusBadRequest), err)
	}
	if !tv.launching.TryLock() {
		return fmt.Errorf("%w: another launch is being decided", dial.StatusError(http.StatusServiceUnavailable))
	}
	defer tv.launching.Unlock()
	if tv.life.Err() != nil {
		return errTVClosed
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(tv.life, cancel)()

	err = tv.cfg.LaunchHbbTV(ctx, HbbTVLaunch{App: app, From: httpurl.Peer(r), Origin: r.Header.Get("Origin"), AIT: ait})
	if err == nil {
		return nil
	}
	status := http.StatusInternalServerError
	if errors.Is(err, access.ErrRefused) {
		status = http.StatusForbidden
	}
	return fmt.Errorf("%w: %w", err, dial.StatusError(status)) // a status in err comes first, and wins
}
