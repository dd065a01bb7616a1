package notify

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

const sample = "testdata/v1/a105-notify.json"

func TestStoredSubscriptionsOpen(t *testing.T) {
	simulate(t, func(r *rig) {
		r.expectList(
			Subscription{URL: news, Name: "WOMH Breaking News", Period: time.Minute, Always: true},
			Subscription{URL: sport, Name: "Fútbol", Period: time.Hour},
		)
		r.publish(news, "1=flood 2=fire 3=frost")
		pass(time.Minute)
		r.expect("show WOMH Breaking News frost")
	}, sample)
}

func TestDamagedListIsSetAside(t *testing.T) {
	good := record{URL: news, Name: "News", PeriodSeconds: 60}
	for _, data := range []any{"no list", []record{good, {URL: "file:///x", Name: "X"}}, []record{good, good}} {
		simulate(t, func(r *rig) {
			r.ok(store.SaveJSON(r.store, documentName, 1, data))
			r.restart()
			r.expectLog("damaged")
			r.expectList()
			r.expectPolls(0)
			_, err := r.store.Load("a105-notify.json.damaged-1")
			r.ok(err)
		})
	}
}

func TestLaterListIsLeftAlone(t *testing.T) {
	simulate(t, func(r *rig) {
		r.ok(store.SaveJSON(r.store, documentName, 2, "later"))
		if _, err := NewList(r.config); !errors.Is(err, ErrNewer) || r.store.Find("later") == nil {
			r.t.Errorf("%v, and the document is in %q", err, r.store.Find("later"))
		}
	})
}

func TestFailedWriteChangesNothingAndRepeatsNothing(t *testing.T) {
	simulate(t, func(r *rig) {
		r.publish(news, "1=flood")
		r.subscribe(news, "News", time.Minute)
		r.store.LosePowerAfter(0)
		for i, err := range []error{
			r.Subscribe(r.t.Context(), sport, "Sport", 0, "general"),
			r.Subscribe(r.t.Context(), news, "Renamed", 0, "general"),
			r.SetAlways(news, true),
			r.Remove(news),
		} {
			if !errors.Is(err, storetest.ErrPowerLost) {
				r.t.Errorf("change %d: %v", i, err)
			}
		}
		r.expectList(Subscription{URL: news, Name: "News", Period: time.Minute})

		r.answers <- Accept
		r.expectLog("not stored yet")
		pass(time.Hour)
		r.expect("ask News 1", "show News flood")
		r.store.LosePowerAfter(1)
		pass(time.Hour) // One poll stores the answer, and the others write nothing.
		r.restart()
		r.expect()
	})
}

func TestAnswerIsStoredBeforeTheNotificationIsShown(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.Show = func(context.Context, Subscription, Notification) { r.store.LosePowerAfter(0) }
		r.restart()
		r.publish(news, "1=flood")
		r.subscribe(news, "News", time.Minute)
		r.answers <- Accept
		r.expect("ask News 1")
		r.restart()
		r.expect()
	})
}

func FuzzStoredSubscriptions(f *testing.F) {
	storetest.Fuzz(f, documentName, sample, func(t *testing.T, s secondscreen.Store) {
		simulate(t, func(r *rig) {
			r.config.Store = s
			r.restart()
			for _, sub := range r.All() {
				r.ok(r.Remove(sub.URL))
			}
			r.expectList()
		})
	})
}
