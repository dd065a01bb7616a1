package tables

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/tpt"
)

const (
	maxBody      = 8 << 20 // as sent, and again as unpacked
	fetchTimeout = 30 * time.Second
)

// download fetches a TPT and whatever comes with it (A/105 6.5.4).
func download(ctx context.Context, client *http.Client, address string) (*tpt.Bundle, error) {
	contentType, body, err := get(ctx, client, address)
	if err == nil && inflate.IsGzip(body) {
		body, err = inflate.Gunzip(body, maxBody)
	}
	if errors.Is(err, fetch.ErrTooLarge) || errors.Is(err, inflate.ErrTooLarge) {
		err = tpt.ErrTooLarge
	}
	if err != nil {
		return nil, err
	}
	return tpt.ParseBundle(contentType, body)
}

// keepOwnAMT leaves in b the first AMT that belongs to its TPT (A/105 6.4), and
// reports it if there were only others. An AMT that names the locator, or nothing,
// is taken to belong.
func keepOwnAMT(b *tpt.Bundle, locator string) error {
	own := func(a *tpt.AMT) bool { return a.SegmentID == b.TPT.ID || a.SegmentID == locator || a.SegmentID == "" }
	first := b.AMT
	if first == nil || own(first) {
		return nil
	}
	for _, part := range b.Other {
		if a, err := tpt.ParseAMT(part.Body); err == nil && own(a) {
			b.AMT = a
			return nil
		}
	}
	b.AMT = nil
	return fmt.Errorf("tables of %q: the AMT is for another segment, %.100q, and is not used", locator, first.SegmentID)
}

func get(ctx context.Context, client *http.Client, address string) (contentType string, body []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", nil, err
	}
	// With this header set, net/http does not unpack the body, so both its packed
	// and its unpacked size can be limited.
	req.Header.Set("Accept-Encoding", "gzip")
	resp, err := client.Do(req)
	if err != nil {
		return "", nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		return "", nil, fmt.Errorf("HTTP status %d", resp.StatusCode)
	}
	if resp.ContentLength > maxBody {
		return "", nil, fetch.ErrTooLarge
	}
	body, err = fetch.ReadAll(resp.Body, maxBody)
	return resp.Header.Get("Content-Type"), body, err
}

// locate returns the locator by which triggers will name the TPT at ref, a
// TptUrl, and the address to fetch it from. Ref may be a URL, a path relative
// to base, or a locator.
func locate(base *url.URL, ref string) (locator, address string, err error) {
	full := ref
	if host, _, ok := strings.Cut(ref, "/"); ok && strings.Contains(strings.Trim(host, "."), ".") {
		full = "http://" + ref
	}
	u, err := base.Parse(full)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", "", fmt.Errorf("UrlList: TptUrl %.100q is not an HTTP URL", ref)
	}
	return u.Host + u.Path, u.String(), nil
}
