package cache

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/internal/fetch"
)

// maxPreparing bounds the apps being fetched, those that are running aside. It
// leaves downloads free for the files that clients are waiting for.
const maxPreparing = maxDownloads / 2

var errNotFound = errors.New("no such file")

// update runs change under the lock, and then does whatever has become due.
func (c *Cache) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	if c.life.Closed() {
		return
	}
	c.markLaunched()
	c.dropExpired()
	c.dropReplaced()
	c.recent.setLimit(c.cfg.Size - sizeOf(c.apps))
	c.startDue()
}

// startDue starts the attempts that are due, the most needed first, and sets the
// timer for the next.
func (c *Cache) startDue() {
	var planned []*app
	preparing := 0
	for _, a := range c.apps {
		if a.cancel != nil {
			preparing++
		} else if !a.due.IsZero() {
			planned = append(planned, a)
		}
	}
	slices.SortStableFunc(planned, func(a, b *app) int { return int(c.need(b) - c.need(a)) })
	var next time.Duration
	for _, a := range planned {
		switch wait := time.Until(a.due); {
		case wait > 0 && (next == 0 || wait < next):
			next = wait
		case wait <= 0 && (preparing < maxPreparing || c.need(a) == running):
			preparing++
			var ctx context.Context
			ctx, a.cancel = context.WithCancel(c.life.Context())
			a.due, a.err = time.Time{}, nil
			c.life.Go(func() { c.prepare(ctx, a) })
		}
	}
	if c.timer != nil {
		c.timer.Stop()
	}
	if next > 0 {
		c.timer = time.AfterFunc(next, func() { c.update(func() {}) })
	}
}

// prepare is one attempt to fetch all that a lacks. It plans another if that may help.
func (c *Cache) prepare(ctx context.Context, a *app) {
	retry := false
	for _, set := range []*fileSet{a.code, a.content} {
		c.mu.Lock()
		sources := set.sources
		c.mu.Unlock()
		for _, src := range sources {
			err := c.prepareSource(ctx, a, set, src)
			if ctx.Err() != nil {
				return
			}
			if err == nil {
				continue
			}
			c.cfg.Logger.Warn("file not prepared", "app", a.name.ID, "url", src.url, "err", err)
			tooLarge := errors.Is(err, fetch.ErrTooLarge) || errors.Is(err, errNoRoom)
			retry = retry || !tooLarge && !errors.Is(err, links.ErrTooLarge)
			c.update(func() {
				if ctx.Err() != nil {
					return // a later attempt has taken over
				}
				// One missing picture must not keep the viewer on an old version.
				if tooLarge || errors.Is(err, errNotFound) && src.url != a.entry {
					set.skipped[src.url] = err
				} else if set == a.code {
					a.err = err
				}
				a.notify()
			})
		}
	}
	c.update(func() {
		if ctx.Err() != nil {
			return
		}
		a.stop()
		if retry {
			a.due = time.Now().Add(a.pauses.Next())
		}
	})
}

// prepareSource fetches src and the targets of its redirects, unless set has them.
func (c *Cache) prepareSource(ctx context.Context, a *app, set *fileSet, src source) error {
	for {
		c.mu.Lock()
		at, missing := set.missing(src)
		tooLarge := errors.Is(set.skipped[src.url], fetch.ErrTooLarge)
		mayBeZipped := set == a.code && len(set.sources) == 1
		c.mu.Unlock()
		if !missing || tooLarge {
			return nil
		}
		// A new appVersion says that files have changed, whatever their dates say.
		f, err := c.load(ctx, at, src, set != a.code || a.version == noVersion)
		if err != nil {
			return err
		}
		size := f.size()
		var unpacked *archive
		if mayBeZipped && isZIP(f) {
			if unpacked, err = c.unpack(src.url, f.body); err != nil {
				return err
			}
			size += unpacked.size
		}
		c.update(func() {
			switch err = ctx.Err(); {
			case err != nil, set.files[at] != nil: // another TPT's app shares set
			case !c.makeRoom(a, size):
				err = errNoRoom
			default:
				set.add(at, f)
				delete(set.skipped, src.url)
				if unpacked != nil {
					set.archive, set.size = unpacked, set.size+unpacked.size
				}
			}
			a.notify()
		})
		if err != nil {
			return err
		}
	}
}

// load returns the file or the redirect at a URL of src: from the broadcast, or
// else from the Internet.
func (c *Cache) load(ctx context.Context, at string, src source, revalidate bool) (*file, error) {
	if !src.NoBroadcast {
		if f, err := c.loadBroadcast(ctx, at); !errors.Is(err, fs.ErrNotExist) {
			return f, err
		}
	}
	if src.NoInternet || c.cfg.Offline {
		return nil, fmt.Errorf("%w in the broadcast", errNotFound)
	}
	q := query{url: at, agent: c.cfg.UserAgent, forApp: true}
	if revalidate {
		q.earlier = c.earlier(at, q.agent)
	}
	f, err := c.get(ctx, q)
	if err != nil {
		return nil, err
	}
	_, redirected := f.redirect(at)
	switch {
	case f.relay:
		return nil, fmt.Errorf("%w: over %d bytes", fetch.ErrTooLarge, c.cfg.Size/4)
	case f.status == http.StatusOK || redirected:
		return f, nil
	case f.status == http.StatusNotFound || f.status == http.StatusGone:
		return nil, fmt.Errorf("%w: status %d", errNotFound, f.status)
	}
	return nil, fmt.Errorf("status %d", f.status)
}

func (c *Cache) loadBroadcast(ctx context.Context, at string) (f *file, err error) {
	u, err := url.Parse(at)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, downloadTime)
	defer cancel()
	err = c.withBroadcast(ctx, u, func(b BroadcastFile) error {
		body, err := fetch.ReadAll(b.Content, c.cfg.Size/4)
		if err == nil {
			f = localFile(u.Path, b.ContentType, bytes.Clone(body))
		}
		return err
	})
	return f, err
}
