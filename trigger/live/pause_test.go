package live

import (
	"context"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// pausing returns a Media Time that runs from zero, and stands still at the given
// time for a while.
func pausing(at, length time.Duration) func() (time.Duration, bool) {
	began := time.Now()
	return func() (time.Duration, bool) {
		elapsed := time.Since(began)
		return max(min(elapsed, at), elapsed-length), true
	}
}

// view follows a server for half an hour. It returns each trigger with the Media
// Time at which it came, and the number of requests.
func view(t *testing.T, cfg Config, cursors bool, now func() (time.Duration, bool)) (got []string, requests int64) {
	server := newServer(t, cfg)
	var count atomic.Int64
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		count.Add(1)
		if !cursors {
			r.Header.Del("Trigger-Cursor")
		}
		server.ServeHTTP(w, r)
	}))
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Minute)
	defer cancel()
	for tr := range Follow(ctx, siteURL, &ClientConfig{HTTPClient: s.client, MediaTime: now}).All() {
		at, _ := now()
		got = append(got, fmt.Sprint(tr.Event, " at ", at))
	}
	return got, count.Load()
}

func TestHeldTriggersWaitOutAPause(t *testing.T) {
	for _, mode := range []Mode{Streaming, LongPolling} {
		for _, cursors := range []bool{true, false} {
			for _, p := range []struct{ at, length time.Duration }{
				{time.Second, 100 * time.Millisecond}, {time.Second, 5 * time.Second},
				{time.Second, 15 * time.Minute}, {29700 * time.Millisecond, time.Minute},
			} {
				t.Run(fmt.Sprint(mode, " cursors=", cursors, p), func(t *testing.T) {
					synctest.Test(t, func(t *testing.T) {
						feed := NewMemoryFeed(MemoryFeedConfig{})
						must(t, feed.PublishAt(30*time.Second, event(1)))
						must(t, feed.PublishAt(40*time.Second, event(2)))
						got, requests := view(t, Config{Feed: feed, Mode: mode}, cursors, pausing(p.at, p.length))
						equal(t, got, "[1.1 at 30s 1.2 at 40s]")
						if requests > 130 {
							t.Errorf("%d requests", requests)
						}
					})
				})
			}
		}
	}
}

func TestTriggerForNowComesDuringAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		time.AfterFunc(10*time.Second, func() { _ = feed.Publish(event(1)) })
		got, _ := view(t, Config{Feed: feed}, true, pausing(time.Second, 11*time.Second))
		equal(t, got, "[1.1 at 1s]")
	})
}

func TestMediaTimeThatStartsAgainHoldsNothingBack(t *testing.T) {
	for _, cursors := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			feed, began := NewMemoryFeed(MemoryFeedConfig{}), time.Now()
			time.AfterFunc(70*time.Second, func() { _ = feed.Publish(event(1)) })
			got, _ := view(t, Config{Feed: feed}, cursors, func() (time.Duration, bool) { return time.Since(began) % time.Minute, true })
			equal(t, got, "[1.1 at 10s]")
		})
	}
}

func TestLongPauseLosesNoTrigger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		for n := range 2 * maxHeld {
			must(t, feed.PublishAt(time.Duration(n+2)*time.Second, event(n)))
		}
		got, _ := view(t, Config{Feed: feed}, false, pausing(time.Second, 5*time.Minute))
		equal(t, len(got), fmt.Sprint(2*maxHeld))
		for n, arrival := range got[:maxHeld] {
			equal(t, arrival, fmt.Sprintf("1.%d at %v", n, time.Duration(n+2)*time.Second))
		}
	})
}
