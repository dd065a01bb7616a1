package launcher

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/meter"
)

const maxRefusal = 16 << 10 // bytes read of a launcher's answer

// Launch asks a launcher to launch, and waits for its answer, which may wait
// for its user. Launches do not wait for one another.
//
// The error matches [a338.ErrLaunchRejected] or [a338.ErrLaunchBlocked] if the
// launcher or its user refused, [a338.ErrLauncherGone] if it is unknown or
// unreachable, and otherwise [a338.ErrLaunchFailed], unless ctx has ended or
// the manager is closed.
func (m *Manager) Launch(ctx context.Context, id a338.LauncherID, launch a338.Launch) error {
	m.mu.Lock()
	targets := m.table.to(id)
	m.mu.Unlock()
	return m.launch(ctx, fmt.Sprint("id ", id), targets, launch)
}

// LaunchAt is [Manager.Launch] for the launcher at an IP address. Of several
// there, it asks the newest that can be reached.
func (m *Manager) LaunchAt(ctx context.Context, addr netip.Addr, launch a338.Launch) error {
	m.mu.Lock()
	targets := m.table.at(bare(addr))
	m.mu.Unlock()
	return m.launch(ctx, addr.String(), targets, launch)
}

func (m *Manager) launch(ctx context.Context, name string, targets []target, launch a338.Launch) error {
	err := m.life.Do(ctx, func(ctx context.Context) error {
		payload, err := launch.MarshalJSON()
		if err != nil {
			return fmt.Errorf("%w: %w", a338.ErrLaunchFailed, err)
		}
		ctx, cancel := context.WithTimeout(ctx, m.cfg.Timeout)
		defer cancel()
		err = a338.ErrLauncherGone
		for _, t := range targets {
			err = m.post(ctx, t, payload)
			if !errors.Is(err, a338.ErrLauncherGone) {
				break
			}
			if ctx.Err() != nil {
				return fmt.Errorf("%w: no answer in %v", a338.ErrLaunchFailed, m.cfg.Timeout)
			}
		}
		return err
	})
	switch {
	case err == nil:
		meter.From(ctx).Count(meter.Launched)
		return nil
	case m.life.Closed():
		return errClosed
	case ctx.Err() != nil:
		err = ctx.Err()
	}
	return fmt.Errorf("launcher: launch at %s: %w", name, err)
}

// reach returns the Application-URL of t. It reads the description again, since
// another device may have been given the address.
func (m *Manager) reach(ctx context.Context, t target) (string, error) {
	if t.location == "" {
		return t.url, nil
	}
	d, err := discovery.Describe(ctx, t.location, &discovery.Config{HTTPClient: m.cfg.HTTPClient, Logger: m.cfg.Logger})
	switch {
	case d.ApplicationURL == "":
		return "", cmp.Or(err, errors.New("it names no Application-URL"))
	case t.udn != "" && describedUDN(d) != t.udn:
		return "", errors.New("another device has its address")
	}
	m.edit(func(table *table) bool { return table.prove(t.claim) })
	return d.ApplicationURL, nil
}

// post makes the request of A/338 5.2.1.
func (m *Manager) post(ctx context.Context, t target, payload []byte) error {
	url, err := m.reach(ctx, t)
	if err != nil {
		return errors.Join(a338.ErrLauncherGone, err)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(payload))
	if err != nil {
		return fmt.Errorf("%w: %w", a338.ErrLaunchFailed, err)
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := fetch.Client(fetch.Traced(m.cfg.Logger, m.cfg.HTTPClient)).Do(req)
	if err != nil {
		return fmt.Errorf("%w: %w", a338.ErrLauncherGone, err)
	}
	defer resp.Body.Close()
	return outcome(resp)
}

// outcome maps a launcher's answer onto A/338 Table 5.2.
func outcome(resp *http.Response) error {
	if resp.StatusCode/100 == 2 {
		return nil
	}
	var body refusal
	_ = json.NewDecoder(io.LimitReader(resp.Body, maxRefusal)).Decode(&body) // Other launchers send none.
	switch {
	case resp.StatusCode == http.StatusForbidden && body.Code == a338.ErrLaunchBlocked:
		return a338.ErrLaunchBlocked
	case resp.StatusCode == http.StatusForbidden:
		return a338.ErrLaunchRejected
	case resp.StatusCode == http.StatusGone:
		return a338.ErrLauncherGone
	case body.Message != "":
		return fmt.Errorf("%w: HTTP status %d: %.200q", a338.ErrLaunchFailed, resp.StatusCode, body.Message)
	}
	return fmt.Errorf("%w: HTTP status %d", a338.ErrLaunchFailed, resp.StatusCode)
}
