package notify

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestNothingIsPolledOrStoredWithoutConsent(t *testing.T) {
	simulate(t, func(r *rig) {
		agree := make(chan bool)
		r.config.Confirm = func(_ context.Context, s Subscription) bool {
			r.see("confirm " + s.Name)
			return <-agree
		}
		r.restart()
		result := make(chan error)
		offer := func(ctx context.Context) {
			go func() { result <- r.Subscribe(ctx, news, "News", time.Minute, "general") }()
			r.expect("confirm News")
		}

		offer(r.t.Context())
		agree <- false
		if err := <-result; !errors.Is(err, ErrDeclined) {
			r.t.Errorf("declined: %v", err)
		}
		app, end := context.WithCancel(r.t.Context())
		offer(app)
		end()
		agree <- true
		if err := <-result; !errors.Is(err, context.Canceled) {
			r.t.Errorf("agreed after the application ended: %v", err)
		}
		pass(time.Hour)
		r.expectPolls(0)
		r.restart()
		r.expectList()

		offer(r.t.Context())
		agree <- true
		r.ok(<-result)
		r.expectPolls(1)
		r.subscribe(news, "News", time.Minute) // A repeat asks nobody.
		r.expect()
		r.expectPolls(0)
		r.expectList(Subscription{URL: news, Name: "News", Period: time.Minute})
	})
}

func TestBadSubscriptionsReachNoViewer(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.Confirm = func(context.Context, Subscription) bool { r.see("confirm"); return true }
		r.restart()
		longest := news + strings.Repeat("x", 2048-len(news))
		for _, c := range []struct{ url, name, kind, cause string }{
			{news, "News", "upnp", `not "general"`},
			{"file:///news", "News", "general", "not an HTTP URL"},
			{"/news", "News", "general", "not an HTTP URL"},
			{"http://:80/", "News", "general", "not an HTTP URL"},
			{longest + "x", "News", "general", "over 2048 bytes"},
			{news, strings.Repeat("n", 257), "general", "over 256 bytes"},
			{news, " ", "general", "no name"},
			{news, "\xff", "general", "not UTF-8"},
		} {
			if err := r.Subscribe(r.t.Context(), c.url, c.name, 0, c.kind); err == nil || !strings.Contains(err.Error(), c.cause) {
				r.t.Errorf("%.30q, %.30q, %q: %v, want %q", c.url, c.name, c.kind, err, c.cause)
			}
		}
		r.expect()
		r.subscribe(longest, strings.Repeat("n", 256), 0)
		r.expect("confirm")
	})
}

func TestListIsBounded(t *testing.T) {
	simulate(t, func(r *rig) {
		for i := range 31 {
			r.subscribe(fmt.Sprint(news, i), "News", 0)
		}
		// Two prompts are open for the last place.
		agree, results := make(chan struct{}), make(chan error)
		r.config.Confirm = func(context.Context, Subscription) bool { r.see("confirm"); <-agree; return true }
		r.restart()
		for _, url := range []string{news, sport} {
			go func() { results <- r.Subscribe(r.t.Context(), url, "Last", 0, "general") }()
		}
		r.expect("confirm", "confirm")
		close(agree)
		if a, b := <-results, <-results; (a == nil) == (b == nil) || !errors.Is(errors.Join(a, b), ErrFull) {
			r.t.Errorf("%v and %v, want one ErrFull", a, b)
		}
		if err := r.Subscribe(r.t.Context(), news+"/more", "More", 0, "general"); !errors.Is(err, ErrFull) {
			r.t.Errorf("the 33rd: %v", err)
		}
		r.expect()
		r.restart()
		if n := len(r.All()); n != 32 {
			r.t.Errorf("%d subscriptions", n)
		}
	})
}

func TestViewerEditsTheList(t *testing.T) {
	simulate(t, func(r *rig) {
		r.publish(news, "1=flood 2=fire")
		r.subscribe(news, "News", time.Minute)
		r.subscribe(sport, "Sport", time.Hour)
		r.expect("ask News 1")

		r.ok(r.Remove(news)) // with its prompt open
		r.ok(r.Remove(news))
		r.expectPolls(2)
		pass(30 * time.Minute)
		r.expectPolls(0)
		r.expect()
		if found := r.store.Find("news"); found != nil {
			r.t.Errorf("%s still has the removed subscription", found)
		}
		if r.SetAlways(news, true) == nil {
			r.t.Error("SetAlways took a URL that is not in the list")
		}

		r.ok(r.SetAlways(sport, true))
		r.publish(sport, "1=goal")
		r.restart()
		r.expect("show Sport goal")

		// New settings keep the viewer's answers, and take effect at once.
		r.subscribe(sport, "Scores", time.Minute)
		r.expectList(Subscription{URL: sport, Name: "Scores", Period: time.Minute, Always: true})
		r.ok(r.SetAlways(sport, false))
		r.publish(sport, "1=goal 2=penalty")
		pass(time.Minute)
		r.expect("ask Scores 2")
	})
}

func TestCloseEndsAPromptAndRefusesChanges(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.Confirm = func(ctx context.Context, _ Subscription) bool { <-ctx.Done(); return true }
		r.restart()
		result := make(chan error, 1)
		go func() { result <- r.Subscribe(r.t.Context(), news, "News", 0, "general") }()
		synctest.Wait()
		r.ok(r.Close())
		for i, err := range []error{<-result, r.Subscribe(r.t.Context(), news, "News", 0, "general"), r.Remove(news), r.SetAlways(news, true)} {
			if !errors.Is(err, net.ErrClosed) {
				r.t.Errorf("call %d: %v", i, err)
			}
		}
		r.expectList()
	})
	if _, err := NewList(Config{}); err == nil {
		t.Error("a list opened with no decoder and no prompts")
	}
}
