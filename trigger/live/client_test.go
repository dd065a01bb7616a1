package live

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// watch follows a site while script runs, and returns the numbers of the events
// received and the errors reported.
func watch(t *testing.T, s *site, cfg ClientConfig, script func()) (events []int, errs []error) {
	cfg.HTTPClient = s.client
	cfg.OnError = func(err error) { errs = append(errs, err) }
	triggers := Follow(t.Context(), siteURL, &cfg)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for got := range triggers.All() {
			events = append(events, int(got.Event.EventID))
		}
	}()
	synctest.Wait()
	script()
	synctest.Wait()
	must(t, triggers.Err())
	triggers.Close()
	<-done
	return events, errs
}

func sleep(d time.Duration) func() { return func() { time.Sleep(d) } }

func hasGap(errs []error) bool { return errors.Is(errors.Join(errs...), ErrGap) }

func TestNothingLostAcrossReconnects(t *testing.T) {
	for mode := range ShortPolling + 1 {
		synctest.Test(t, func(t *testing.T) {
			feed := NewMemoryFeed(MemoryFeedConfig{})
			cfg := Config{Feed: feed, Mode: mode}
			servers := []*Server{newServer(t, cfg), newServer(t, cfg)}
			var turn atomic.Int32
			s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				servers[turn.Add(1)%2].ServeHTTP(w, r)
			}))
			var want []int
			got, errs := watch(t, s, ClientConfig{}, func() {
				random := rand.New(rand.NewPCG(1, 2))
				for n := range 300 {
					if n%7 == 0 {
						s.cut()
					}
					want = append(want, n/2) // A repeat is a trigger like any other.
					must(t, feed.Publish(event(n/2)))
					time.Sleep(time.Duration(random.IntN(3)) * time.Second)
				}
				time.Sleep(5 * time.Minute)
			})
			if !slices.Equal(got, want) || hasGap(errs) {
				t.Errorf("%v: got %v, %v", mode, got, errs)
			}
		})
	}
}

func TestGapIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{History: 2})
		got, errs := watch(t, newSite(t, newServer(t, Config{Feed: feed})), ClientConfig{MediaTime: playing(0)}, func() {
			for n := range 5 {
				must(t, feed.PublishAt(time.Second, event(n)))
			}
			time.Sleep(5 * time.Second)
		})
		equal(t, []any{got, hasGap(errs)}, "[[3 4] true]")
	})
}

func TestServerRestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var server atomic.Pointer[Server]
		server.Store(newServer(t, Config{Feed: NewMemoryFeed(MemoryFeedConfig{})}))
		s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { server.Load().ServeHTTP(w, r) }))
		got, errs := watch(t, s, ClientConfig{}, func() {
			must(t, server.Swap(newServer(t, Config{Feed: scheduled(t)})).Close())
			time.Sleep(time.Second)
		})
		equal(t, []any{got, hasGap(errs)}, "[[1 2 3 4] true]")
	})
}

func TestJumpReleasesHeldTriggers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		must(t, feed.PublishAt(time.Hour, event(1)))
		var now atomic.Int64
		cfg := ClientConfig{MediaTime: func() (time.Duration, bool) { return time.Duration(now.Load()), true }}
		got, errs := watch(t, newSite(t, newServer(t, Config{Feed: feed})), cfg, func() {
			now.Store(int64(time.Hour))
			time.Sleep(2 * time.Second)
		})
		equal(t, []any{got, errs}, "[[1] []]")
	})
}

// foreign returns a site that knows no cursors and gives the replies in turn,
// and the queries it gets. In a reply "|" is a pause and "!" a broken
// connection. After the last it is silent.
func foreign(t *testing.T, mode string, replies ...string) (*site, func() []string) {
	queries, script := make(chan string, 100), make(chan string, len(replies))
	for _, reply := range replies {
		script <- reply
	}
	close(script)
	s := newSite(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		queries <- r.URL.RawQuery
		reply, ok := <-script
		if !ok {
			<-r.Context().Done()
			return
		}
		w.Header().Set("ATSC-Delivery-Mode", mode)
		if reply == "500" {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		for _, c := range reply {
			switch c {
			case '|':
				w.(http.Flusher).Flush()
				time.Sleep(200 * time.Millisecond)
			case '!':
				w.(http.Flusher).Flush()
				panic(http.ErrAbortHandler)
			default:
				fmt.Fprintf(w, "%c", c)
			}
		}
	}))
	return s, func() (all []string) {
		for len(queries) > 0 {
			all = append(all, <-queries)
		}
		return all
	}
}

func TestShortPollWindowsMeet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, queries := foreign(t, "ShortPolling 2", "x.tv/a?e=1.1 \t\r\nx.tv/a?e=1.2", "500", "x.tv/a?e=1.2 x.tv/a?e=1.3!", "x.tv/a?e=1.2 x.tv/a?e=1.34", "")
		got, errs := watch(t, s, ClientConfig{PollPeriod: time.Minute, MediaTime: playing(time.Second)}, sleep(5*time.Second))
		equal(t, queries(), "[mt=3e8 mt=bb8 mt=bb8 mt=bb8 mt=1388]")
		equal(t, []any{got, len(errs)}, "[[1 2 2 34] 2]")
	})
}

func TestShortPollWhilePausedAndAfterJump(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, queries := foreign(t, "shortpolling", "x.tv/a?e=1.1", "x.tv/a?e=1.1", "x.tv/a?e=1.1", "x.tv/a?e=1.2")
		var now atomic.Int64
		cfg := ClientConfig{PollPeriod: time.Second, DecimalMediaTime: true}
		cfg.MediaTime = func() (time.Duration, bool) { return time.Duration(now.Load()), true }
		got, errs := watch(t, s, cfg, func() {
			time.Sleep(2500 * time.Millisecond)
			now.Store(int64(time.Hour))
			time.Sleep(time.Second)
		})
		equal(t, []any{queries(), got, hasGap(errs)}, "[[mt=0 mt=0 mt=0 mt=3600000] [1 2] true]")
	})
}

func TestLongPollAsksAgainAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, queries := foreign(t, "LongPolling", "|x.tv/a?e=1.1", "|x.tv/a?e=1.2")
		got, errs := watch(t, s, ClientConfig{MediaTime: playing(0)}, sleep(time.Second))
		equal(t, []any{queries(), got, errs}, "[[mt=0 mt=c8 mt=190] [1 2] []]")
	})
}

func TestForeignStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := foreign(t, "Streaming", "x.tv/a?e=1.1|2||x.tv/a?e=1.3 x.tv/"+strings.Repeat("a", 5000)+" ?? x.tv/a?e=1.4\nx.tv/a?e=1.5!")
		got, errs := watch(t, s, ClientConfig{}, sleep(11*time.Minute))
		equal(t, got, "[12 3 4]")
		var syntax *trigger.SyntaxError
		if len(errs) != 4 || !errors.As(errs[0], &syntax) || !errors.As(errs[1], &syntax) ||
			!errors.Is(errs[2], io.ErrUnexpectedEOF) || !errors.Is(errs[3], errSilent) {
			t.Errorf("errors: %v", errs)
		}
	})
}

func TestOverflow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, queries := foreign(t, "Streaming", strings.Repeat("x.tv/a ", maxUnread+1))
		triggers := Follow(t.Context(), siteURL+"?k=v", &ClientConfig{HTTPClient: s.client, MediaTime: playing(0)})
		synctest.Wait()
		equal(t, []any{queries(), len(slices.Collect(triggers.All()))}, "[[k=v&mt=0] 16384]")
		if !errors.Is(triggers.Err(), ErrOverflow) {
			t.Error(triggers.Err())
		}
	})
}

func TestBadURL(t *testing.T) {
	for _, url := range []string{"", "ftp://x.tv/a", "http://", "http://a b"} {
		if _, err := Follow(context.Background(), url, nil).Next(t.Context()); err == nil || !strings.HasPrefix(err.Error(), "live: ") {
			t.Errorf("%q: %v", url, err)
		}
	}
}

func FuzzHeaders(f *testing.F) {
	f.Add("ShortPolling [4294967295]")
	f.Add("9f3c-2a")
	f.Fuzz(func(t *testing.T, text string) {
		if _, period, _ := parseMode(text); period < 0 || period > maxPollPeriod {
			t.Errorf("period %v", period)
		}
		c, _ := parseCursor(text)
		if again, ok := parseCursor(formatCursor(c)); !ok || again != c {
			t.Errorf("%v became %v", c, again)
		}
	})
}

func FuzzSplitter(f *testing.F) {
	f.Add("x.tv/a?e=1.1\r\n x.tv/b", uint8(4))
	f.Fuzz(func(t *testing.T, text string, cut uint8) {
		var got, want []string
		s := splitter{emit: func(word string) { got = append(got, word) }}
		at := min(int(cut), len(text))
		s.write(text[:at])
		s.write(text[at:])
		s.flush()
		for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(" \t\n\v\f\r", r) }) {
			want = append(want, word[:min(len(word), trigger.MaxLen+1)])
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
