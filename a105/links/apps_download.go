package links

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/guard"
)

const downloadTimeout = 10 * time.Minute

// ErrRefused reports a host that the default client may not reach.
var ErrRefused = guard.ErrRefused

// Download fetches an application and installs it, as installWidget does once
// the viewer has agreed. It gives up after ten minutes.
func (a *Apps) Download(ctx context.Context, uri string) (Installed, error) {
	archive, err := a.get(ctx, uri)
	if err != nil {
		return Installed{}, fmt.Errorf("links: download: %w", err)
	}
	return a.Install(uri, archive)
}

func (a *Apps) get(ctx context.Context, uri string) ([]byte, error) {
	if err := checkURL(uri); err != nil {
		return nil, err
	}
	client := a.cfg.HTTPClient
	if client == nil {
		client = guard.Client(guard.Config{Allow: a.cfg.AllowAddr})
		defer client.CloseIdleConnections()
	}
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, nil)
	if err != nil {
		return nil, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("status %d", resp.StatusCode)
	}
	archive, err := fetch.ReadAll(resp.Body, maxArchive)
	if errors.Is(err, fetch.ErrTooLarge) {
		err = fmt.Errorf("%w: over %d bytes", ErrTooLarge, maxArchive)
	}
	return archive, err
}
