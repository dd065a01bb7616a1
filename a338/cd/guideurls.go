package cd

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/backoff"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// GuideURLs follows where the service guide's fragments can be fetched. Each
// value is the whole list, even from a TV that announces only what is new. Each
// announcement is delivered, since a fragment may change and keep its URL. A list
// that was polled for is delivered only if it has changed.
//
// A TV whose guide is too large for one message lists only the Content nearest
// in time. [Client.QueryGuideURLs] gives all of one service's.
func (c *Client) GuideURLs(ctx context.Context) (*Stream[[]a338.GuideURL], error) {
	if c.cfg.launchesOnGuide() {
		return c.openGuideURLs(ctx)
	}
	following, stop := context.WithCancel(ctx)
	source, err := c.guideSource(following)
	if err != nil {
		stop()
		return nil, err
	}
	s, sink := stream.New[[]a338.GuideURL](ctx, stream.Latest, stop)
	if !c.work.Go(func() { c.relayGuide(following, source, sink) }) {
		sink.End(nil)
	}
	return s, nil
}

// guideSource opens a stream on the connection that carries the guide.
func (c *Client) guideSource(ctx context.Context) (source *Stream[[]a338.GuideURL], err error) {
	opened := false
	err = c.onGuideClient(ctx, func(via *Client) error {
		source, err = via.openGuideURLs(ctx)
		opened = true
		return err
	})
	if !opened {
		err = wrap("subscribe", err)
	}
	return source, err
}

// relayGuide passes on the lists of source, and replaces it whenever it ends
// with the guide's connection.
func (c *Client) relayGuide(ctx context.Context, source *Stream[[]a338.GuideURL], sink stream.Sink[[]a338.GuideURL]) {
	inner, stop := c.untilClose(ctx)
	defer stop(nil)
	pause := backoff.Backoff{Max: c.cfg.Timeout}
	for {
		for urls, err := source.Next(inner); err == nil; urls, err = source.Next(inner) {
			sink.Send(urls)
		}
		err := source.Err()
		source.Close()
		for source = nil; source == nil && !isFinal(err) && pause.Wait(inner) == nil; {
			c.awaitConnection(inner)
			source, err = c.guideSource(inner)
		}
		switch {
		case source != nil:
			pause.Reset()
		case isFinal(err):
			sink.End(err)
			return
		default:
			sink.End(context.Cause(ctx))
			return
		}
	}
}

func (c *Client) openGuideURLs(ctx context.Context) (*Stream[[]a338.GuideURL], error) {
	return open(ctx, c, stream.Latest, func(out outlet[[]a338.GuideURL]) listener {
		f := &guideFeed{client: c, send: out.send, doubt: make(chan struct{}, 1)}
		return listener{
			topics: []topic{{msgType: a338.MsgServiceGuideChange}},
			hear:   f.hear, reset: f.reset, refresh: f.refresh, workers: []func(context.Context){f.run},
			poll: c.newPoller(a338.MethodQueryGuideURLs, a338.GuideQuery{}, minGuidePoll, f.poll),
		}
	})
}

// A guideFeed turns announcements into whole lists. Some TVs announce only the
// URLs that they have not announced before, so one that leaves out a known URL
// is followed by a query. A TV that announces any URL twice is not of that kind.
type guideFeed struct {
	client *Client
	send   func([]a338.GuideURL)
	doubt  chan struct{} // holds a token when a query may be needed

	mu        sync.Mutex
	known     []a338.GuideURL
	announced map[string]bool // the URLs of the last announcement on this link
	heard     uint64          // how many announcements have come
	refreshed bool            // the first query on this link is over
	repeats   bool            // the TV has announced a URL twice
	unsure    bool            // known has news in it, and has not been sent
}

func (f *guideFeed) reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.announced, f.refreshed = nil, false
}

func (f *guideFeed) hear(params json.RawMessage) {
	var news a338.GuideURLs
	if f.client.decode(params, &news) != nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	listed := make(map[string]bool, len(news.URLs))
	for _, u := range news.URLs {
		listed[u.URL] = true
		f.repeats = f.repeats || f.announced[u.URL]
	}
	f.announced = listed
	f.heard++

	missing := slices.DeleteFunc(f.known, func(u a338.GuideURL) bool { return listed[u.URL] })
	if f.repeats || f.refreshed && !f.unsure && len(missing) == 0 {
		f.settle(news.URLs)
		return
	}
	f.known, f.unsure = slices.Concat(missing[max(0, len(missing)-maxKeptURLs):], news.URLs), true
	if f.refreshed {
		signal(f.doubt)
	}
}

// maxKeptURLs bounds what is kept for a TV that never answers the query.
const maxKeptURLs = 1 << 16

// settle sends the whole list. The caller holds f.mu.
func (f *guideFeed) settle(urls []a338.GuideURL) {
	f.known, f.unsure = urls, false
	f.send(slices.Clone(urls))
}

func (f *guideFeed) run(ctx context.Context) {
	for {
		select {
		case <-f.doubt:
		case <-ctx.Done():
			return
		}
		f.mu.Lock()
		unsure := f.unsure
		f.mu.Unlock()
		if unsure {
			_ = f.refresh(ctx, f.client.link.Load()) // without an answer, nothing is taken to be gone
		}
	}
}

// refresh asks for the whole list.
func (f *guideFeed) refresh(ctx context.Context, l *link) error {
	f.mu.Lock()
	heard := f.heard
	f.mu.Unlock()
	var result json.RawMessage
	var answer a338.GuideURLs
	err := f.client.ask(ctx, l, a338.MethodQueryGuideURLs, a338.GuideQuery{}, &result)
	answered := err == nil && f.client.decode(result, &answer) == nil

	f.mu.Lock()
	defer f.mu.Unlock()
	f.refreshed = true
	switch {
	case answered && heard == f.heard:
		f.settle(answer.URLs)
	case answered: // an announcement came meanwhile, and may be the newer
		signal(f.doubt)
	case f.unsure:
		f.settle(f.known)
	}
	return f.client.ignoreRefusal(a338.MethodQueryGuideURLs, err)
}

// poll asks for the whole list, and sends it if it has changed.
func (f *guideFeed) poll(ctx context.Context, l *link) error {
	var answer a338.GuideURLs
	if err := f.client.ask(ctx, l, a338.MethodQueryGuideURLs, a338.GuideQuery{}, &answer); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.refreshed = true
	if !slices.Equal(answer.URLs, f.known) {
		f.settle(answer.URLs)
	}
	return nil
}
