package natsfeed_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed/internal/natstest"
)

func TestHistoryIsSharedAndBounded(t *testing.T) {
	url := lone(t)
	first := open(t, url, natsfeed.Config{History: 3})
	end := publish(t, first, 1, 2, 3)
	wantRead(t, first, live.Cursor{}, 0, 1, 2, 3)
	publish(t, first, 4)
	for _, feed := range []*natsfeed.Feed{first, open(t, url, natsfeed.Config{})} {
		wantRead(t, feed, end, 3, 4)
		wantRead(t, feed, live.Cursor{Epoch: end.Epoch}, 1, 2, 3, 4)
	}
	wantRead(t, open(t, url, natsfeed.Config{Name: "other"}), live.Cursor{}, 0)
}

func TestJoinerGetsAHeldTriggerAsItWasWritten(t *testing.T) {
	feed := open(t, lone(t), natsfeed.Config{})
	held := live.Entry{Trigger: numbered(1), Text: "tv.example/a?e=01.1", MediaTime: time.Minute, HasMediaTime: true}
	check(t, feed.PublishEntry(testenv.Context(t), held))
	publish(t, feed, 2)
	server, err := live.NewServer(live.Config{Feed: feed, Mode: live.LongPolling})
	check(t, err)
	defer server.Close()
	w := httptest.NewRecorder()
	server.ServeHTTP(w, httptest.NewRequestWithContext(testenv.Context(t), http.MethodGet, "/?mt=ea5f", nil))
	if got, want := w.Body.String(), "tv.example/a?e=01.1\ntv.example/a?e=1.2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestServerThatLagsRepeatsNothing(t *testing.T) {
	url, ctx := lone(t), testenv.Context(t)
	var l link
	l.deaf.Store(true)
	ahead := open(t, url, natsfeed.Config{})
	publish(t, ahead, 1)
	behind := open(t, url, natsfeed.Config{}, nats.SetCustomDialer(&l))
	end := publish(t, ahead, 2, 3)
	wantRead(t, behind, end, 3)

	end.Seq++
	_, _, err := behind.Read(ctx, end)
	wantError(t, err, "the cursor is at 4, but the stream ends at 3")
}

func TestDeletedStreamStartsANewEpoch(t *testing.T) {
	url := lone(t)
	feed := open(t, url, natsfeed.Config{})
	old := publish(t, feed, 1)
	check(t, jetStream(t, url).DeleteStream(testenv.Context(t), "triggers-live"))
	if end := publish(t, feed, 7, 8); end.Epoch == old.Epoch {
		t.Errorf("the epoch is still %x", end.Epoch)
	}
	wantRead(t, feed, old, 0, 7, 8)
}

func TestCutOffServerRefusesAndRecovers(t *testing.T) {
	url, ctx := lone(t), testenv.Context(t)
	var l link
	feed := open(t, url, natsfeed.Config{MaxStale: time.Millisecond}, nats.SetCustomDialer(&l))
	end := publish(t, feed, 1)
	l.down.Store(true)
	wantError(t, feed.Wait(ctx, end), "out of date")
	_, _, err := feed.Read(ctx, end)
	wantError(t, err, "out of date")

	publish(t, open(t, url, natsfeed.Config{}), 2)
	l.down.Store(false)
	publish(t, feed, 3)
	wantRead(t, feed, end, 1, 2, 3)
}

func TestShortOutageIsServedThrough(t *testing.T) {
	t.Parallel()
	node := natstest.Lone(t)
	feed := open(t, node.ClientURL(), natsfeed.Config{})
	end := publish(t, feed, 1)
	node.Shutdown()

	end.Seq++ // This Read returns only when a look at the stream has failed.
	if _, _, err := feed.Read(testenv.Context(t), end); err == nil {
		t.Error("a cursor that could not be checked was accepted")
	}
	wantRead(t, feed, live.Cursor{}, 0, 1)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := feed.Publish(ctx, numbered(2)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Publish: %v, want the deadline", err)
	}
}

func TestMessagesFromOtherPublishers(t *testing.T) {
	url, ctx := lone(t), testenv.Context(t)
	feed, js := open(t, url, natsfeed.Config{}), jetStream(t, url)
	send := func(body, mediaTime string) error {
		_, err := js.PublishMsg(ctx, &nats.Msg{Subject: "triggers.live", Data: []byte(body), Header: nats.Header{"Media-Time": {mediaTime}}})
		return err
	}
	check(t, send("tv.example/a?e=1.1", "1500"))
	publish(t, feed, 2)
	_, entries, err := feed.Read(ctx, live.Cursor{})
	check(t, err)
	if e := entries[0]; e.Trigger != numbered(1) || !e.HasMediaTime || e.MediaTime != 1500*time.Millisecond || time.Since(e.Published).Abs() > time.Minute {
		t.Errorf("got %+v", e)
	}
	for i, bad := range [][2]string{{"no trigger", "1"}, {"tv.example/a", "soon"}, {strings.Repeat("x", 990), "1"}} {
		check(t, send(bad[0], bad[1]))
		end := publish(t, feed, 10+i)
		wantRead(t, feed, live.Cursor{}, end.Seq-1, 10+i)
	}
	if send(strings.Repeat("x", 1025), "1") == nil {
		t.Error("the stream took a message of over 1,024 bytes")
	}
}

func TestOpenRefuses(t *testing.T) {
	url, ctx := lone(t), testenv.Context(t)
	_, err := jetStream(t, url).CreateStream(ctx, jetstream.StreamConfig{Name: "triggers-taken"})
	check(t, err)
	conn := natstest.Connect(t, url)
	for text, cfg := range map[string]*natsfeed.Config{
		"3 replicas need a cluster": nil,
		"is not a feed":             {Name: "taken"},
		`"a.>" is not`:              {Name: "a.>"},
		"1 to 64":                   {Name: strings.Repeat("n", 65)},
		"negative":                  {History: -1},
		"6 is not 1 to 5":           {Replicas: 6},
	} {
		_, err := natsfeed.Open(ctx, conn, cfg)
		wantError(t, err, text)
	}
	open(t, url, natsfeed.Config{Name: strings.Repeat("n", 64)})
	conn.Close()
	if _, err := natsfeed.Open(ctx, conn, nil); !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("on a closed connection: %v", err)
	}
}

func TestClose(t *testing.T) {
	feed, ctx := open(t, lone(t), natsfeed.Config{}), testenv.Context(t)
	end := publish(t, feed, 1)
	short, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	if err := feed.Wait(short, end); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Wait at the end: %v, want the deadline", err)
	}
	waited := make(chan error)
	go func() { waited <- feed.Wait(ctx, end) }()
	check(t, feed.Close())
	check(t, feed.Close())
	_, _, read := feed.Read(ctx, end)
	for i, err := range []error{<-waited, read, feed.Publish(ctx, numbered(2)), feed.Reset(ctx)} {
		if !errors.Is(err, net.ErrClosed) {
			t.Errorf("call %d: %v, want net.ErrClosed", i, err)
		}
	}
}
