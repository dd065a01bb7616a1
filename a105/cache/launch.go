package cache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// checkPatience is how long a launch or a request waits to hear from the server
// whether the copy that is held is still good.
const checkPatience = 2 * time.Second

// StartURL returns the URL that the browser is to open in order to launch the
// application at appURL, the URL of an [a105.StateChange]. That is appURL itself,
// or the start file of a zipped application, which has the same origin. Call it at
// each launch, but not when a suspended application resumes.
//
// If the application is not ready, StartURL waits for its diffusion and its files.
// If these cannot be had, it settles for an earlier version, or else for appURL.
// It fails if it has nothing of an application with a single URL, which may be an
// archive that no browser can run.
func (c *Cache) StartURL(ctx context.Context, appURL string) (string, error) {
	start := appURL
	err := c.life.Do(ctx, func(ctx context.Context) error {
		if err := c.catchUp(ctx); err != nil {
			return err
		}
		entry, ok := canonical(appURL)
		if !ok {
			return nil
		}
		if err := c.await(ctx, entry); err != nil {
			return err
		}
		var err, outdated error
		earlier := false
		c.update(func() {
			if wanted, usable := c.versions(entry); usable != wanted {
				earlier, outdated = true, wanted.err
			}
			start, err = c.launch(entry, appURL)
		})
		if earlier {
			c.cfg.Logger.Warn("an earlier copy is launched", "url", entry, "err", outdated)
		}
		return err
	})
	if err != nil {
		return "", fmt.Errorf("cache: starting %q: %w", appURL, err)
	}
	return start, nil
}

// versions returns the app that a launch from entry should run, and the one that it
// can run now. The second differs if the first is incomplete and an earlier one is
// not. Both are nil if no TPT has announced entry.
func (c *Cache) versions(entry string) (wanted, usable *app) {
	for _, a := range c.apps {
		if a.entry == entry && (wanted == nil || c.closeness(a) >= c.closeness(wanted)) {
			wanted = a
		}
	}
	if wanted == nil || wanted.code.complete() {
		return wanted, wanted
	}
	if usable = c.latest(func(a *app) bool { return a.entry == entry && a.code.complete() }); usable == nil {
		usable = wanted
	}
	return wanted, usable
}

// await waits until the application at entry is complete, or has failed to come.
func (c *Cache) await(ctx context.Context, entry string) error {
	patience := time.NewTimer(checkPatience)
	defer patience.Stop()
	for first := true; ; first = false {
		var changed <-chan struct{}
		var giveUp <-chan time.Time
		c.update(func() {
			wanted, usable := c.versions(entry)
			if wanted == nil || wanted.table.tpt == nil {
				return
			}
			if first && (wanted.err != nil || wanted.code.lacksRoom()) {
				// The server may be back, and a launch may evict what a TPT could not.
				// The attempt that failed may still be fetching other files.
				wanted.stop()
				wanted.due, wanted.err = time.Now(), nil
				clear(wanted.code.skipped)
			}
			if wanted.code.complete() || wanted.err != nil || wanted.cancel == nil && wanted.due.IsZero() {
				return
			}
			if usable != wanted && usable.version == wanted.version {
				giveUp = patience.C
			}
			if wanted.changed == nil {
				wanted.changed = make(chan struct{})
			}
			changed = wanted.changed
		})
		if changed == nil {
			return nil
		}
		select {
		case <-changed:
		case <-giveUp:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// launch chooses the version that a launch from entry runs, and returns its start URL.
func (c *Cache) launch(entry, appURL string) (string, error) {
	_, a := c.versions(entry)
	if a == nil {
		return appURL, nil
	}
	for name, change := range c.states {
		if key, _ := canonical(change.URL); key == entry && isRunning(change.To) {
			c.setLaunched(name, a)
		}
	}
	if a.code.archive != nil {
		return a.code.archive.startURL(), nil
	}
	if len(a.code.sources) == 1 {
		if _, missing := a.code.missing(a.code.sources[0]); missing {
			return appURL, errors.Join(a.err, a.code.skipped[entry])
		}
	}
	return appURL, nil
}

// setLaunched makes a, which may be nil, the version that the named application runs.
func (c *Cache) setLaunched(name lifecycle.App, a *app) {
	for _, other := range c.apps {
		if other == a {
			other.launchedAs = name
		} else if other.launchedAs == name {
			other.launchedAs = lifecycle.App{}
		}
	}
}

// markLaunched chooses a version for each running application that has none yet.
func (c *Cache) markLaunched() {
	for name, change := range c.states {
		if !isRunning(change.To) || slices.ContainsFunc(c.apps, func(a *app) bool { return a.launchedAs == name }) {
			continue
		}
		if entry, ok := canonical(change.URL); ok {
			if _, a := c.versions(entry); a != nil && !a.launched() {
				a.launchedAs = name
			}
		}
	}
}
