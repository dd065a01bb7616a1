package live

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

func serve(s *Server, method, query, cursor string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, "/"+query, nil)
	if cursor != "" {
		r.Header.Set("Trigger-Cursor", cursor)
	}
	s.ServeHTTP(w, r)
	return w
}

// scheduled returns a feed with event n at n seconds, from 1 to 4.
func scheduled(t *testing.T) *MemoryFeed {
	feed := NewMemoryFeed(MemoryFeedConfig{})
	for n := 1; n <= 4; n++ {
		must(t, feed.PublishAt(time.Duration(n)*time.Second, event(n)))
	}
	return feed
}

func TestShortPollWindow(t *testing.T) {
	cfg := Config{Feed: scheduled(t), Mode: ShortPolling, PollPeriod: 2 * time.Second}
	s := newServer(t, cfg)
	for query, want := range map[string]string{
		"?mt=3e7":  "",
		"?mt=3E8":  "x.tv/a?e=1.1\n",
		"?mt=bb8":  "x.tv/a?e=1.2\nx.tv/a?e=1.3\n",
		"?mt=1770": "",
	} {
		w := serve(s, "GET", query, "")
		equal(t, w.Body, want)
		equal(t, w.Header(), "map[ATSC-Delivery-Mode:[ShortPolling 2] Cache-Control:[no-store] Content-Type:[text/plain; charset=utf-8]]")
	}
	cfg.DecimalMediaTime = true
	equal(t, serve(newServer(t, cfg), "GET", "?mt=1000", "").Body, "x.tv/a?e=1.1\n")
}

func TestShortPollAcrossWrap(t *testing.T) {
	feed := NewMemoryFeed(MemoryFeedConfig{})
	must(t, feed.PublishAt(trigger.MaxMediaTime, event(1)))
	must(t, feed.PublishAt(time.Millisecond, event(2)))
	s := newServer(t, Config{Feed: feed, Mode: ShortPolling})
	equal(t, serve(s, "GET", "?mt=5", "").Body, "x.tv/a?e=1.1\nx.tv/a?e=1.2\n")
}

func TestLongPollWaitsForMediaTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, newServer(t, Config{Feed: scheduled(t), Mode: LongPolling}))
		began := time.Now()
		resp, err := s.client.Get(siteURL + "?mt=7d0")
		must(t, err)
		defer resp.Body.Close()
		equal(t, time.Since(began), "1s")
		equal(t, resp.Header.Get("ATSC-Delivery-Mode"), "LongPolling")
		body, err := io.ReadAll(resp.Body)
		must(t, err)
		equal(t, string(body), "x.tv/a?e=1.3\n")
	})
}

func TestStreamingKeepsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newServer(t, Config{Feed: scheduled(t)})
		began := time.Now()
		resp, err := newSite(t, server).client.Get(siteURL + "?mt=9c4")
		must(t, err)
		defer resp.Body.Close()
		equal(t, resp.Header.Get("ATSC-Delivery-Mode"), "Streaming")
		buf := make([]byte, 100)
		for _, want := range []string{"500ms x.tv/a?e=1.3\n", "1.5s x.tv/a?e=1.4\n", "21.5s \n"} {
			n, err := resp.Body.Read(buf)
			must(t, err)
			equal(t, fmt.Sprintf("%v %s", time.Since(began), buf[:n]), want)
		}
		must(t, server.Close())
		_, err = resp.Body.Read(buf)
		equal(t, err, "EOF")
	})
}

func TestJoinerGetsWhatIsHeldBeforeALaterTrigger(t *testing.T) {
	for mode := range ShortPolling + 1 {
		for _, cursors := range []bool{true, false} {
			synctest.Test(t, func(t *testing.T) {
				feed := NewMemoryFeed(MemoryFeedConfig{})
				must(t, feed.PublishAt(time.Second, event(1)))
				must(t, feed.Publish(event(2)))
				must(t, feed.PublishAt(time.Minute, event(3)))
				must(t, feed.Publish(event(4)))
				now := playing(0)
				time.Sleep(10 * time.Second)
				got, _ := view(t, Config{Feed: feed, Mode: mode}, cursors, now)
				equal(t, []any{mode, cursors, got}, fmt.Sprintf("[%v %v [1.3 at 1m0s 1.4 at 1m0s]]", mode, cursors))
			})
		}
	}
}

func TestTextIsNotRewritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		s := newSite(t, newServer(t, Config{Feed: feed}))
		triggers := FollowText(t.Context(), siteURL, &ClientConfig{HTTPClient: s.client})
		defer triggers.Close()
		synctest.Wait()
		sent := trigger.Trigger{Locator: "x.tv/a", Spread: 10 * time.Second, HasSpread: true, Other: "B=OK"}
		for _, c := range [][2]string{
			{"x.tv/a?B=OK&S=10", "x.tv/a?B=OK&S=10"},
			{"", "x.tv/a?s=10&B=OK"},
			{"x.tv/b", "x.tv/a?s=10&B=OK"},
			{"x.tv/a?B=OK&S=10\nx.tv/b", "x.tv/a?s=10&B=OK"},
		} {
			must(t, feed.PublishEntry(Entry{Trigger: sent, Text: c[0]}))
			got, err := triggers.Next(t.Context())
			must(t, err)
			if want := (Received{sent, c[1]}); got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	})
}

func TestStalledReceiverIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newServer(t, Config{Feed: scheduled(t), MaxRequests: 1})
		conn, _ := newSite(t, server).dial(t.Context(), "", "")
		fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")
		synctest.Wait()
		equal(t, serve(server, "GET", "", "").Code, "503")
		time.Sleep(writeTimeout + time.Second)
		_, err := conn.Read(make([]byte, 1))
		equal(t, err, "EOF")
	})
}

func TestManyReceivers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := NewMemoryFeed(MemoryFeedConfig{})
		s := newServer(t, Config{Feed: feed, Mode: LongPolling, MaxRequests: 2000})
		var receivers sync.WaitGroup
		for range 2000 {
			receivers.Go(func() { equal(t, serve(s, "GET", "?mt=0", "").Body, "x.tv/a?e=1.1\n") })
		}
		synctest.Wait()
		equal(t, serve(s, "GET", "?mt=0", "").Code, "503")
		must(t, feed.Publish(event(1)))
		receivers.Wait()
	})
}

type brokenFeed struct{ Feed }

func (brokenFeed) Wait(context.Context, Cursor) error { return errors.New("down") }

func TestServerRefuses(t *testing.T) {
	feed := NewMemoryFeed(MemoryFeedConfig{})
	s := newServer(t, Config{Feed: brokenFeed{feed}, Mode: LongPolling})
	equal(t, serve(s, "POST", "", "").Code, "405")
	for _, query := range []string{"?mt=", "?mt=-1", "?mt=100000000", "?mt=zz"} {
		equal(t, serve(s, "GET", query, "").Code, "400")
	}
	equal(t, serve(s, "GET", "", "1-").Code, "400")
	equal(t, serve(s, "GET", "", "").Code, "503")
	s = newServer(t, Config{Feed: feed, Mode: ShortPolling})
	must(t, s.Close())
	equal(t, serve(s, "GET", "", "").Code, "503")

	for _, cfg := range []Config{
		{}, {Feed: feed, Mode: 3}, {Feed: feed, MaxRequests: -1},
		{Feed: feed, PollPeriod: time.Millisecond}, {Feed: feed, PollPeriod: time.Hour},
	} {
		if _, err := NewServer(cfg); err == nil {
			t.Errorf("%+v is accepted", cfg)
		}
	}
}

func TestFeedRefuses(t *testing.T) {
	feed := scheduled(t)
	for i, err := range []error{
		feed.Publish(trigger.Trigger{Locator: "two words"}),
		feed.PublishAt(-1, event(1)),
		feed.PublishAt(time.Second, event(1)),
	} {
		if err == nil {
			t.Errorf("case %d is accepted", i)
		}
	}
	feed.Reset()
	must(t, feed.PublishAt(time.Second, event(9)))
	start, entries, _ := feed.Read(t.Context(), Cursor{})
	equal(t, []any{start.Seq, len(entries), entries[0].Trigger}, "[4 1 x.tv/a?e=1.9]")
}
