package natsfeed_test

import (
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed/internal/natstest"
)

func TestLostAnswerStoresTheTriggerOnce(t *testing.T) {
	var l link
	feed := open(t, lone(t), natsfeed.Config{}, nats.SetCustomDialer(&l))
	l.loseAnswer.Store(true)
	publish(t, feed, 1, 1, 2) // A trigger that is meant twice is stored twice.
	if l.loseAnswer.Load() {
		t.Error("no answer was lost")
	}
	wantRead(t, feed, live.Cursor{}, 0, 1, 1, 2)
}

func TestRivalPublishers(t *testing.T) {
	t.Parallel()
	nodes, cfg := natstest.Cluster(t), natsfeed.Config{Replicas: 3}
	feeds := []*natsfeed.Feed{open(t, nodes["a"].ClientURL(), cfg), open(t, nodes["b"].ClientURL(), cfg)}
	ctx := testenv.Context(t)
	var work sync.WaitGroup
	for n := range 40 {
		work.Go(func() {
			if err := feeds[n%2].Publish(ctx, numbered(n)); err != nil {
				t.Error(err)
			}
		})
	}
	work.Wait()
	_, entries, err := open(t, nodes["c"].ClientURL(), cfg).Read(ctx, live.Cursor{})
	check(t, err)
	seen := map[trigger.Trigger]bool{}
	for _, e := range entries {
		seen[e.Trigger] = true
	}
	if len(entries) != 40 || len(seen) != 40 {
		t.Errorf("%d entries, %d distinct; want 40 of each", len(entries), len(seen))
	}
}

func TestMediaTimeGoesBackOnlyAfterReset(t *testing.T) {
	url, ctx := lone(t), testenv.Context(t)
	a, b := open(t, url, natsfeed.Config{}), open(t, url, natsfeed.Config{})
	check(t, a.Reset(ctx))
	check(t, a.PublishAt(ctx, trigger.MaxMediaTime, numbered(1)))
	check(t, a.PublishAt(ctx, trigger.MaxMediaTime+time.Millisecond+time.Minute, numbered(2)))
	check(t, a.Publish(ctx, numbered(3)))
	wantError(t, b.PublishAt(ctx, time.Second, numbered(4)), "1s is before the last trigger's, 1m0s")
	wantError(t, b.PublishAt(ctx, -time.Second, numbered(4)), "negative")
	wantError(t, b.Publish(ctx, trigger.Trigger{}), "trigger: ")

	check(t, a.Reset(ctx))
	check(t, b.PublishAt(ctx, time.Second, numbered(4)))
	publish(t, b, 5)
	wantRead(t, b, live.Cursor{}, 3, 4, 5)
}
