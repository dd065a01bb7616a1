package live

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A stream keeps its alarm across triggers, which must neither bring a
// keep-alive forward nor delay a held trigger.
func TestStreamKeepsTimeBetweenTriggers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		began := time.Now()
		resp, err := newSite(t, newServer(t, Config{Feed: feed})).client.Get(siteURL + "?mt=0")
		must(t, err)
		defer resp.Body.Close()
		expect := func(want string) {
			t.Helper()
			buf := make([]byte, 100)
			n, err := resp.Body.Read(buf)
			must(t, err)
			equal(t, fmt.Sprintf("%v %s", time.Since(began), buf[:n]), want)
		}
		time.Sleep(5 * time.Second)
		must(t, feed.Publish(event(1)))
		expect("5s x.tv/a?e=1.1\n")
		must(t, feed.PublishAt(7*time.Second, event(2)))
		expect("7s x.tv/a?e=1.2\n")
		time.Sleep(time.Second)
		must(t, feed.Publish(event(2)))
		expect("8s x.tv/a?e=1.2\n")
		expect("28s \n")
	})
}

// A tap is a ResponseWriter that reports each flush, and keeps nothing.
type tap struct{ flushed chan struct{} }

func (tap) Header() http.Header              { return http.Header{} }
func (tap) WriteHeader(int)                  {}
func (tap) Write(p []byte) (int, error)      { return len(p), nil }
func (tap) SetWriteDeadline(time.Time) error { return nil }
func (w tap) Flush()                         { w.flushed <- struct{}{} }

func TestTriggerAllocatesNothingPerReceiver(t *testing.T) {
	const receivers = 200
	var serving sync.WaitGroup
	defer serving.Wait()
	feed := NewMemoryFeed(MemoryFeedConfig{})
	server := newServer(t, Config{Feed: feed})
	defer server.Close()

	w := tap{make(chan struct{})}
	awaitAll := func() {
		for range receivers {
			<-w.flushed
		}
	}
	for range receivers {
		serving.Go(func() { server.ServeHTTP(w, httptest.NewRequest(http.MethodGet, siteURL, nil)) })
	}
	awaitAll()
	n := 0
	allocs := testing.AllocsPerRun(50, func() {
		n++
		must(t, feed.Publish(event(n)))
		awaitAll()
	})
	if allocs >= receivers/4 {
		t.Errorf("a trigger to %d receivers makes %v allocations", receivers, allocs)
	}
}
