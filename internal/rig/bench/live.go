package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

const (
	liveReceivers = 10_000
	liveTriggers  = 5 // in a round
	liveTrigger   = "tv.example/match?e=1.7.2&t=5a33"

	// liveSettle lets every handler get to its wait.
	liveSettle = 50 * time.Millisecond
)

func init() {
	register(liveBenchmark("live-streaming", live.Streaming), liveBenchmark("live-long-polling", live.LongPolling))
}

func liveBenchmark(name string, mode live.Mode) benchmark {
	return benchmark{
		name:   name,
		about:  "one trigger to 10,000 waiting receivers, and what each costs the server",
		rounds: 5,
		contenders: []contender{
			simple("live", func() (figures, error) { return tellAudience(mode, newLiveSite) }),
			simple("net/http", func() (figures, error) { return tellAudience(mode, newBareSite) }),
		},
		targets: []target{within("live", "ms", 1.5, "net/http")},
	}
}

// A triggerSite serves receivers, and tells them of liveTrigger at each publish.
type triggerSite struct {
	http.Handler
	publish func() error
}

func newLiveSite(mode live.Mode) (triggerSite, error) {
	t, err := trigger.Parse(liveTrigger)
	if err != nil {
		return triggerSite{}, err
	}
	feed := live.NewMemoryFeed(live.MemoryFeedConfig{})
	server, err := live.NewServer(live.Config{Feed: feed, Mode: mode})
	return triggerSite{server, func() error { return feed.Publish(t) }}, err
}

// newBareSite returns the least that will do: it has no history, Media Time,
// keep-alive, write deadline or limit.
func newBareSite(mode live.Mode) (triggerSite, error) {
	line := []byte(liveTrigger + "\n")
	var next atomic.Value // a channel that the next trigger closes
	next.Store(make(chan struct{}))
	serve := func(w http.ResponseWriter, r *http.Request) {
		for {
			published := next.Load().(chan struct{})
			if mode == live.Streaming {
				w.(http.Flusher).Flush()
			}
			select {
			case <-published:
			case <-r.Context().Done():
				return
			}
			if _, err := w.Write(line); err != nil || mode == live.LongPolling {
				return
			}
		}
	}
	return triggerSite{http.HandlerFunc(serve), func() error {
		close(next.Swap(make(chan struct{})).(chan struct{}))
		return nil
	}}, nil
}

// tellAudience connects an audience to a new site and publishes to it. Each
// round has its own, since two audiences might need more descriptors than a
// process may have.
func tellAudience(mode live.Mode, newSite func(live.Mode) (triggerSite, error)) (figures, error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	site, err := newSite(mode)
	if err != nil {
		return nil, err
	}
	var requests atomic.Int64
	arrived := make(chan struct{}, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1)%liveReceivers == 0 {
			arrived <- struct{}{}
		}
		site.ServeHTTP(w, r)
	}))
	defer server.Close()

	empty := heapAndStacks()
	receivers, err := startAudience(ctx, server.Listener.Addr().String())
	if err != nil {
		return nil, err
	}
	defer receivers.close()
	gather := func() error {
		if err := receivers.ask(); err != nil {
			return err
		}
		select {
		case <-arrived:
			return nil
		case <-ctx.Done():
			return fmt.Errorf("only %d requests came; is the limit on open files above %d?", requests.Load(), liveReceivers)
		}
	}
	if err := gather(); err != nil {
		return nil, err
	}
	time.Sleep(liveSettle)
	runtime.GC() // what connecting left behind

	// The CPU time of a long poll includes the request that follows it.
	var times []float64
	cpu := processCPU()
	for range liveTriggers {
		start := time.Now()
		if err := site.publish(); err != nil {
			return nil, err
		}
		if err := receivers.awaitHeard(); err != nil {
			return nil, err
		}
		times = append(times, time.Since(start).Seconds()*1e3)
		if mode == live.LongPolling {
			if err := gather(); err != nil {
				return nil, err
			}
		}
		time.Sleep(liveSettle)
	}
	cpu = processCPU() - cpu

	// A µs for each receiver is a second for a million, and a kB is a GB.
	return figures{
		"ms":          median(times),
		"CPU µs each": cpu.Seconds() * 1e6 / liveTriggers / liveReceivers,
		"kB each":     (heapAndStacks() - empty) / 1e3 / liveReceivers,
	}, nil
}

// heapAndStacks returns the bytes in use, goroutines' stacks included.
func heapAndStacks() float64 {
	heap := liveHeap()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return heap + float64(m.StackInuse)
}
