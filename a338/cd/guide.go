package cd

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

const (
	guideFetchers  = 6
	maxGuideFile   = 8 << 20 // twice the largest fragment, as a URL may give a delivery unit
	maxGuideFaults = 32      // that an error spells out
)

// Guide fetches the service guide of one service, or of all if service is "".
// For all it asks service by service, since one list may not hold a large guide.
//
// A fragment that cannot be fetched or read costs only itself: the guide is
// returned along with an error that joins the faults. The guide is nil only if
// the TV gave no list.
func (c *Client) Guide(ctx context.Context, service string) (*esg.Guide, error) {
	urls, err := c.QueryGuideURLs(ctx, service)
	if err != nil {
		return nil, err
	}
	f := c.newGuideFetch(ctx)
	defer f.close()
	f.load(urls)
	if service == "" {
		f.loadEachService(urls)
	}
	return f.guide, wrap("guide", f.err())
}

// NowNext returns the program on the service that the TV presents, and the one
// after it. Either is nil if the guide does not have it. It goes by the time
// that the broadcast signals, if the TV tells it, and fetches the descriptions
// of those two programs only.
//
// As with [Client.Guide], programs may come with an error about some fragment.
func (c *Client) NowNext(ctx context.Context) (now, next *esg.Program, err error) {
	service, err := c.QueryService(ctx)
	if err != nil || service == "" {
		return nil, nil, err
	}
	urls, err := c.QueryGuideURLs(ctx, service)
	if err != nil {
		return nil, nil, err
	}
	at := c.guideTime(ctx)

	f := c.newGuideFetch(ctx)
	defer f.close()
	f.load(slices.DeleteFunc(slices.Clone(urls), isContent))
	f.load(describing(urls, f.guide, service, at))
	now, next = f.guide.NowNext(service, at)
	return now, next, wrap("guide", f.err())
}

// guideTime returns the broadcast's time if the TV tells it, and otherwise ours.
func (c *Client) guideTime(ctx context.Context) time.Time {
	if at, err := c.QueryWallClock(ctx); err == nil && !at.IsZero() {
		return at
	}
	return time.Now()
}

func isContent(u a338.GuideURL) bool {
	return strings.EqualFold(string(u.Type), string(a338.GuideContent))
}

// describing picks the URLs that describe what schedules put now and next. It
// picks all if it cannot tell: a list need not label its content, and some
// guides keep their times there.
func describing(urls []a338.GuideURL, schedules *esg.Guide, service string, at time.Time) []a338.GuideURL {
	var picked []a338.GuideURL
	now, next := schedules.NowNext(service, at)
	if len(schedules.Programs(service)) == 0 {
		return urls
	}
	for _, p := range []*esg.Program{now, next} {
		if p == nil {
			continue
		}
		i := slices.IndexFunc(urls, func(u a338.GuideURL) bool { return u.Content == p.ContentID && isContent(u) })
		if i >= 0 {
			picked = append(picked, urls[i])
		} else if slices.ContainsFunc(urls, func(u a338.GuideURL) bool { return u.Content == "" && isContent(u) }) {
			return urls
		}
	}
	return picked
}

// A guideFetch fills one guide.
type guideFetch struct {
	client *Client
	http   *http.Client
	ctx    context.Context // ends when there is no point in going on
	cancel context.CancelCauseFunc
	asked  map[string]bool

	mu     sync.Mutex
	guide  *esg.Guide
	faults []error
	stalls int // fetches that timed out
}

func (c *Client) newGuideFetch(ctx context.Context) *guideFetch {
	f := &guideFetch{client: c, http: c.cfg.HTTPClient, asked: make(map[string]bool), guide: new(esg.Guide)}
	f.ctx, f.cancel = c.untilClose(ctx)
	if f.http == nil { // The default client would connect anew for each fragment.
		transport := fetch.NewTransport()
		transport.DialContext = fetch.Dialer(c.cfg.Network.Stack, c.cfg.Timeout)
		transport.DisableKeepAlives = false
		transport.MaxConnsPerHost, transport.MaxIdleConnsPerHost = guideFetchers, guideFetchers
		transport.MaxIdleConns = guideFetchers
		f.http = &http.Client{Transport: transport}
	}
	return f
}

func (f *guideFetch) close() {
	f.cancel(nil)
	if f.http != f.client.cfg.HTTPClient {
		f.http.CloseIdleConnections()
	}
}

// loadEachService fetches what the unfiltered list, which is loaded, may have
// left out for want of room.
func (f *guideFetch) loadEachService(unfiltered []a338.GuideURL) {
	services := make(map[string]bool)
	for _, u := range unfiltered {
		services[u.Service] = true
	}
	for _, fragment := range f.guide.Fragments() {
		for _, service := range fragment.GlobalServiceIDs {
			services[service] = true
		}
	}
	delete(services, "")
	for service := range services {
		urls, err := f.client.QueryGuideURLs(f.ctx, service)
		switch {
		case f.ctx.Err() != nil:
			return
		case isFinal(err): // The service has gone, or the TV knows no filter.
		case err != nil:
			f.faults = append(f.faults, fmt.Errorf("service %.200q: %w", service, err))
			if !isRefusal(err) {
				return // Each further service would cost a timeout.
			}
		case slices.Equal(urls, unfiltered):
			return // The TV ignores the filter.
		default:
			f.load(urls)
		}
	}
}

// load fetches those of urls that it has not yet, a few at a time.
func (f *guideFetch) load(urls []a338.GuideURL) {
	var wg sync.WaitGroup
	defer wg.Wait()
	slots := make(chan struct{}, guideFetchers)
	for _, u := range urls {
		if f.asked[u.URL] || f.ctx.Err() != nil {
			continue
		}
		f.asked[u.URL] = true
		slots <- struct{}{}
		wg.Go(func() {
			f.loadOne(u.URL)
			<-slots
		})
	}
}

func (f *guideFetch) loadOne(ref string) {
	data, err := f.read(ref)
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil {
		err = f.guide.Load(data)
	}
	if err == nil || f.ctx.Err() != nil {
		return
	}
	err = fmt.Errorf("%.200q: %w", ref, err)
	if errors.Is(err, context.DeadlineExceeded) {
		f.stalls++
	}
	// A TV that has gone would otherwise cost a timeout for each of its URLs.
	if f.stalls == guideFetchers || errors.Is(err, esg.ErrFull) {
		f.cancel(err)
		return
	}
	f.faults = append(f.faults, err)
}

func (f *guideFetch) read(ref string) ([]byte, error) {
	body, err := f.client.get(f.ctx, f.http, ref, 0)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return fetch.ReadAll(body, maxGuideFile)
}

func (f *guideFetch) err() error {
	faults := f.faults
	if more := len(faults) - maxGuideFaults; more > 0 {
		faults = append(faults[:maxGuideFaults:maxGuideFaults], fmt.Errorf("and %d more", more))
	}
	return errors.Join(context.Cause(f.ctx), errors.Join(faults...))
}
