package links

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/guard"
)

const downloadTimeout = 10 * time.Minute

var (
	// ErrRefused reports a host that the default client may not reach.
	ErrRefused = guard.ErrRefused

	// ErrDownload reports that [Apps.Download] got no archive, for whatever cause.
	ErrDownload = errors.New("links: download")
)

// Download fetches an application and installs it, as installWidget does once
// the viewer has agreed. It gives up after ten minutes.
func (a *Apps) Download(ctx context.Context, uri string) (Installed, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	archive, err := downloader{a.cfg.HTTPClient, a.cfg.AllowAddr}.get(ctx, uri, maxArchive)
	if errors.Is(err, fetch.ErrTooLarge) {
		err = fmt.Errorf("%w: over %d bytes", ErrTooLarge, maxArchive)
	}
	if err != nil {
		return Installed{}, fmt.Errorf("%w: %w", ErrDownload, err)
	}
	return a.Install(uri, archive)
}

// A downloader fetches URLs that come off the air: with its client, or else under
// the address guard.
type downloader struct {
	client *http.Client
	allow  func(netip.Addr) bool
}

func (d downloader) get(ctx context.Context, uri string, limit int) ([]byte, error) {
	if err := checkURL(uri); err != nil {
		return nil, err
	}
	client := d.client
	if client == nil {
		client = guard.Client(guard.Config{Allow: d.allow})
		defer client.CloseIdleConnections()
	}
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
	return fetch.ReadAll(resp.Body, limit)
}
