package natsfeed_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed/internal/natstest"
)

// A site is one trigger server, with each mode at a path of its name.
type site struct {
	*httptest.Server
	requests atomic.Int32
}

var modes = []live.Mode{live.Streaming, live.LongPolling, live.ShortPolling}

func newSite(t *testing.T, feed live.Feed) *site {
	mux, s := http.NewServeMux(), &site{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.requests.Add(1)
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(s.Close)
	for _, mode := range modes {
		server, err := live.NewServer(live.Config{Feed: feed, Mode: mode, PollPeriod: time.Second})
		check(t, err)
		t.Cleanup(func() { server.Close() })
		mux.Handle("/"+mode.String(), server)
	}
	return s
}

// kill cuts the site's connections without ending their responses.
func (s *site) kill() { s.Config.Close() }

// balanced returns a client that reaches the first site that is alive. It calls
// answered with its first response.
func balanced(t *testing.T, answered func(), sites ...*site) *http.Client {
	transport := &http.Transport{DialContext: func(ctx context.Context, network, _ string) (conn net.Conn, err error) {
		for _, s := range sites {
			if conn, err = new(net.Dialer).DialContext(ctx, network, s.Listener.Addr().String()); err == nil {
				break
			}
		}
		return conn, err
	}}
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: observed{transport, sync.OnceFunc(answered)}}
}

type observed struct {
	http.RoundTripper
	answered func()
}

func (o observed) RoundTrip(r *http.Request) (*http.Response, error) {
	defer o.answered()
	return o.RoundTripper.RoundTrip(r)
}

func TestNodeAndServerDieInMidStream(t *testing.T) {
	t.Parallel()
	const receivers, triggers = 30, 150
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	nodes := natstest.Cluster(t)
	var all []string
	for _, node := range nodes {
		all = append(all, node.ClientURL())
	}
	urls := strings.Join(all, ",")

	// Both servers start at once, and race to create the stream.
	var feeds [2]*natsfeed.Feed
	var failures [2]error
	var work sync.WaitGroup
	for i := range feeds {
		conn := natstest.Connect(t, urls)
		work.Go(func() { feeds[i], failures[i] = natsfeed.Open(ctx, conn, nil) })
	}
	work.Wait()
	check(t, errors.Join(failures[:]...))
	defer feeds[0].Close()
	defer feeds[1].Close()
	doomed, survivor := newSite(t, feeds[0]), newSite(t, feeds[1])

	stream, err := jetStream(t, urls).Stream(ctx, "triggers-live")
	check(t, err)
	leader := nodes[stream.CachedInfo().Cluster.Leader]
	publisher, err := natsfeed.Open(ctx, natstest.Connect(t, leader.ClientURL()), nil)
	check(t, err)
	defer publisher.Close()

	var connected sync.WaitGroup
	connected.Add(receivers)
	defer work.Wait()
	defer cancel()
	for i := range receivers {
		mode, sites := modes[i%len(modes)], []*site{doomed, survivor}
		if i >= receivers*2/3 {
			sites = sites[1:]
		}
		got := live.Follow(ctx, survivor.URL+"/"+mode.String(), &live.ClientConfig{
			HTTPClient: balanced(t, connected.Done, sites...),
			OnError: func(err error) {
				if errors.Is(err, live.ErrGap) {
					t.Errorf("receiver %d, %v: %v", i, mode, err)
				}
			},
		})
		work.Go(func() {
			defer got.Close()
			n := 0
			for tr := range got.All() {
				if n++; tr != numbered(n) {
					t.Errorf("receiver %d, %v: got %v, want %v", i, mode, tr, numbered(n))
					return
				}
				if n == triggers {
					return
				}
			}
			t.Errorf("receiver %d, %v: only %d triggers: %v", i, mode, n, got.Err())
		})
	}
	connected.Wait()
	if doomed.requests.Load() < receivers*2/3 {
		t.Fatalf("the server to be killed has had only %d requests", doomed.requests.Load())
	}

	for n := 1; n <= triggers; n++ {
		switch n {
		case triggers / 3:
			work.Go(leader.Shutdown)
		case triggers * 2 / 3:
			leader.WaitForShutdown()
			work.Go(doomed.kill)
		}
		check(t, publisher.Publish(ctx, numbered(n)))
	}
	work.Wait()
	if start, entries, err := feeds[1].Read(ctx, live.Cursor{}); err != nil || start.Seq != 0 || len(entries) != triggers {
		t.Errorf("the feed has %d triggers after %d (%v), want %d", len(entries), start.Seq, err, triggers)
	}
}
