package screen

import (
	"container/list"
	"context"
	"sync"
	"time"
)

// proxyMaxDownloads bounds the files being read into memory. Others wait.
const proxyMaxDownloads = 8

// A proxyDownloader fetches a URL for a User-Agent, given any stale copy.
type proxyDownloader func(ctx context.Context, url, agent string, stale *proxyFile) (*proxyFile, error)

// A proxyCache keeps the files used last, and makes one download serve all who
// ask for a file at the same time.
type proxyCache struct {
	limit    int
	download proxyDownloader
	slots    chan struct{}
	wg       sync.WaitGroup

	mu      sync.Mutex
	size    int
	recent  list.List // of *proxyFile, the latest used first
	files   map[string]*list.Element
	flights map[string]*proxyFlight
}

// A proxyFlight is a download. It lasts while anybody waits for it.
type proxyFlight struct {
	waiters int
	cancel  context.CancelFunc
	done    chan struct{} // closed once file or err is set
	file    *proxyFile
	err     error
}

func newProxyCache(limit int, download proxyDownloader) *proxyCache {
	return &proxyCache{
		limit:    limit,
		download: download,
		slots:    make(chan struct{}, proxyMaxDownloads),
		files:    map[string]*list.Element{},
		flights:  map[string]*proxyFlight{},
	}
}

// get returns the file at url for a User-Agent: from the cache if it is fresh and
// younger than maxAge, and otherwise from its server.
func (c *proxyCache) get(ctx context.Context, url, agent string, maxAge time.Duration) (*proxyFile, error) {
	file, err := c.getUnder(ctx, url, url, agent, maxAge)
	if err == nil && !file.suits(agent) {
		// The first User-Agent to ask has the URL as its key. The others add their name.
		return c.getUnder(ctx, url+"\n"+agent, url, agent, maxAge)
	}
	return file, err
}

// getUnder is get for one key. What it finds there may be another User-Agent's.
func (c *proxyCache) getUnder(ctx context.Context, key, url, agent string, maxAge time.Duration) (*proxyFile, error) {
	c.mu.Lock()
	var held *proxyFile
	if e := c.files[key]; e != nil {
		c.recent.MoveToFront(e)
		held = e.Value.(*proxyFile)
		if !held.suits(agent) || time.Since(held.born) < min(held.lifetime, maxAge) {
			c.mu.Unlock()
			return held, nil
		}
	}
	f, joined := c.flights[key]
	if !joined {
		f = c.start(key, url, agent, held)
	}
	f.waiters++
	c.mu.Unlock()
	defer c.leave(key, f)

	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-f.done:
	}
	if f.err == nil && f.file.private && joined {
		return &proxyFile{relay: true}, nil
	}
	return f.file, f.err
}

func (c *proxyCache) start(key, url, agent string, stale *proxyFile) *proxyFlight {
	ctx, cancel := context.WithCancel(context.Background())
	f := &proxyFlight{cancel: cancel, done: make(chan struct{})}
	c.flights[key] = f
	c.wg.Go(func() {
		defer close(f.done)
		select {
		case c.slots <- struct{}{}:
			f.file, f.err = c.download(ctx, url, agent, stale)
			<-c.slots
		case <-ctx.Done():
			return
		}
		if f.err == nil {
			f.file.key, f.file.agent = key, agent
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.flights[key] == f {
			delete(c.flights, key)
			if f.err == nil {
				c.store(f.file)
			}
		}
	})
	return f
}

func (c *proxyCache) leave(key string, f *proxyFlight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.waiters--; f.waiters == 0 {
		f.cancel()
		if c.flights[key] == f {
			delete(c.flights, key)
		}
	}
}

func (c *proxyCache) store(file *proxyFile) {
	if e := c.files[file.key]; e != nil {
		c.remove(e)
	}
	if file.private || file.size() > c.limit {
		return
	}
	for c.size > c.limit-file.size() {
		c.remove(c.recent.Back())
	}
	c.files[file.key] = c.recent.PushFront(file)
	c.size += file.size()
}

func (c *proxyCache) remove(e *list.Element) {
	file := c.recent.Remove(e).(*proxyFile)
	delete(c.files, file.key)
	c.size -= file.size()
}

// wait waits for the downloads, which end when the last call of get has.
func (c *proxyCache) wait() { c.wg.Wait() }
