package screen

import (
	"container/list"
	"context"
	"sync"
	"time"
)

// proxyMaxDownloads bounds the files being read into memory. Others wait.
const proxyMaxDownloads = 8

// A proxyDownloader fetches a URL, given the stale copy if there is one.
type proxyDownloader func(ctx context.Context, url string, stale *proxyFile) (*proxyFile, error)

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

// get returns the file at url: from the cache if it is fresh and younger than
// maxAge, and otherwise from its server.
func (c *proxyCache) get(ctx context.Context, url string, maxAge time.Duration) (*proxyFile, error) {
	c.mu.Lock()
	var held *proxyFile
	if e := c.files[url]; e != nil {
		c.recent.MoveToFront(e)
		held = e.Value.(*proxyFile)
		if time.Since(held.born) < min(held.lifetime, maxAge) {
			c.mu.Unlock()
			return held, nil
		}
	}
	f, joined := c.flights[url]
	if !joined {
		f = c.start(url, held)
	}
	f.waiters++
	c.mu.Unlock()
	defer c.leave(url, f)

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

func (c *proxyCache) start(url string, stale *proxyFile) *proxyFlight {
	ctx, cancel := context.WithCancel(context.Background())
	f := &proxyFlight{cancel: cancel, done: make(chan struct{})}
	c.flights[url] = f
	c.wg.Go(func() {
		defer close(f.done)
		select {
		case c.slots <- struct{}{}:
			f.file, f.err = c.download(ctx, url, stale)
			<-c.slots
		case <-ctx.Done():
			return
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.flights[url] == f {
			delete(c.flights, url)
			if f.err == nil {
				c.store(f.file)
			}
		}
	})
	return f
}

func (c *proxyCache) leave(url string, f *proxyFlight) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.waiters--; f.waiters == 0 {
		f.cancel()
		if c.flights[url] == f {
			delete(c.flights, url)
		}
	}
}

func (c *proxyCache) store(file *proxyFile) {
	if e := c.files[file.url]; e != nil {
		c.remove(e)
	}
	if file.private || file.size() > c.limit {
		return
	}
	for c.size > c.limit-file.size() {
		c.remove(c.recent.Back())
	}
	c.files[file.url] = c.recent.PushFront(file)
	c.size += file.size()
}

func (c *proxyCache) remove(e *list.Element) {
	file := c.recent.Remove(e).(*proxyFile)
	delete(c.files, file.url)
	c.size -= file.size()
}

// wait waits for the downloads, which end when the last call of get has.
func (c *proxyCache) wait() { c.wg.Wait() }
