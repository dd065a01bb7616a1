package natsfeed_test

import (
	"bytes"
	"cmp"
	"errors"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed/internal/natstest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "natsfeed: ") || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func numbered(n int) trigger.Trigger {
	return trigger.Trigger{Locator: "tv.example/a", Event: trigger.Event{AppID: 1, EventID: uint16(n)}, HasEvent: true}
}

// lone starts a NATS server for a test that runs beside others.
func lone(t *testing.T) string {
	t.Parallel()
	return natstest.Lone(t).ClientURL()
}

func open(t *testing.T, url string, cfg natsfeed.Config, opts ...nats.Option) *natsfeed.Feed {
	t.Helper()
	cfg.Replicas = cmp.Or(cfg.Replicas, 1)
	feed, err := natsfeed.Open(testenv.Context(t), natstest.Connect(t, url, opts...), &cfg)
	check(t, err)
	t.Cleanup(func() { feed.Close() })
	return feed
}

func jetStream(t *testing.T, url string) jetstream.JetStream {
	js, err := jetstream.New(natstest.Connect(t, url))
	check(t, err)
	return js
}

// publish publishes the numbered triggers, and returns the feed's end.
func publish(t *testing.T, feed *natsfeed.Feed, numbers ...int) live.Cursor {
	t.Helper()
	ctx := testenv.Context(t)
	for _, n := range numbers {
		check(t, feed.Publish(ctx, numbered(n)))
	}
	for {
		end, entries, err := feed.Read(ctx, live.Cursor{})
		check(t, err)
		end.Seq += uint64(len(entries))
		if len(entries) > 0 && entries[len(entries)-1].Trigger == numbered(numbers[len(numbers)-1]) {
			return end
		}
		check(t, feed.Wait(ctx, end))
	}
}

// wantRead checks where a Read starts, and the numbers of its triggers.
func wantRead(t *testing.T, feed *natsfeed.Feed, after live.Cursor, seq uint64, numbers ...int) {
	t.Helper()
	start, entries, err := feed.Read(testenv.Context(t), after)
	check(t, err)
	var got []int
	for _, e := range entries {
		got = append(got, int(e.Trigger.Event.EventID))
	}
	if start.Seq != seq || !slices.Equal(got, numbers) {
		t.Errorf("after %d: got %v from %d, want %v from %d", after.Seq, got, start.Seq, numbers, seq)
	}
}

// A link is a way to NATS that a test can spoil.
type link struct {
	down       atomic.Bool // fails connections
	deaf       atomic.Bool // subscribes to announcements on the wrong subject
	loseAnswer atomic.Bool // loses what is read after the next publication, once
	losing     atomic.Bool
}

func (l *link) Dial(network, address string) (net.Conn, error) {
	if l.down.Load() {
		return nil, errors.New("the link is down")
	}
	conn, err := net.Dial(network, address)
	return linkConn{conn, l}, err
}

type linkConn struct {
	net.Conn
	*link
}

func (c linkConn) Write(p []byte) (int, error) {
	if c.down.Load() {
		c.Close()
	}
	if c.deaf.Load() {
		p = bytes.ReplaceAll(p, []byte(".stored"), []byte(".silent"))
	}
	if bytes.Contains(p, []byte("HPUB triggers.")) && c.loseAnswer.Swap(false) {
		c.losing.Store(true)
	}
	return c.Conn.Write(p)
}

func (c linkConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.losing.Swap(false) {
		return 0, errors.New("the answer is lost")
	}
	return n, err
}
