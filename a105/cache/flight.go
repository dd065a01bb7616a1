package cache

import (
	"context"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

// maxDownloads bounds the files being read into memory. Others wait.
const maxDownloads = 8

// A query asks for a file of the Internet.
type query struct {
	url, agent string
	maxAge     time.Duration // the age at which a recent file stops being good enough
	hurried    bool          // give up unless the server begins to answer within checkPatience

	// forApp says that an application will hold the file. The recent files are
	// then left alone, and earlier, unless nil, is the copy to revalidate.
	forApp  bool
	earlier *file
}

// A flight is a download that serves all who ask for a file at the same time. It
// lasts while anybody waits for it.
type flight struct {
	waiters  int
	forApp   bool
	answered atomic.Bool // the response has begun
	cancel   context.CancelFunc
	done     chan struct{} // closed once file or err is set
	file     *file
	err      error
}

// get answers q with a recent file that is fresh, or else from the server.
func (c *Cache) get(ctx context.Context, q query) (*file, error) {
	f, err := c.getUnder(ctx, q.url, q)
	if err == nil && !f.suits(q.agent) {
		// The first User-Agent to ask has the URL as its key. The others add their name.
		return c.getUnder(ctx, q.url+"\n"+q.agent, q)
	}
	return f, err
}

// getUnder is get for one key. What it finds there may be another User-Agent's.
func (c *Cache) getUnder(ctx context.Context, key string, q query) (*file, error) {
	c.mu.Lock()
	stale := q.earlier
	if !q.forApp {
		stale = c.recent.use(key)
		if stale != nil && (!stale.suits(q.agent) || systime.Since(stale.born) < min(stale.lifetime, q.maxAge)) {
			c.mu.Unlock()
			return stale, nil
		}
	}
	f, joined := c.flights[key]
	if !joined {
		f = c.startFlight(key, q, stale)
	}
	f.waiters++
	f.forApp = f.forApp || q.forApp
	c.mu.Unlock()
	defer c.leaveFlight(key, f)

	if err := f.wait(ctx, q.hurried); err != nil {
		return nil, err
	}
	if f.err == nil && f.file.private && joined && !q.forApp {
		return &file{relay: true}, nil
	}
	return f.file, f.err
}

func (f *flight) wait(ctx context.Context, hurried bool) error {
	var late <-chan time.Time
	if hurried {
		late = time.After(checkPatience)
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-f.done:
			return nil
		case <-late:
			if !f.answered.Load() {
				return os.ErrDeadlineExceeded
			}
		}
	}
}

func (c *Cache) startFlight(key string, q query, stale *file) *flight {
	ctx, cancel := context.WithCancel(c.life.Context())
	f := &flight{cancel: cancel, done: make(chan struct{}), err: net.ErrClosed}
	c.flights[key] = f
	started := c.life.Go(func() {
		defer close(f.done)
		select {
		case c.downloads <- struct{}{}:
			f.file, f.err = c.download(ctx, q.url, q.agent, stale, &f.answered)
			<-c.downloads
		case <-ctx.Done():
			return
		}
		if f.err == nil {
			f.file.key, f.file.agent = key, q.agent
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.flights[key] != f {
			return
		}
		delete(c.flights, key)
		switch {
		case f.err != nil:
		case f.forApp:
			c.recent.remove(key)
		default:
			c.recent.put(f.file)
		}
	})
	if !started {
		close(f.done)
	}
	return f
}

func (c *Cache) leaveFlight(key string, f *flight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.waiters--; f.waiters == 0 {
		f.cancel()
		if c.flights[key] == f {
			delete(c.flights, key)
		}
	}
}
