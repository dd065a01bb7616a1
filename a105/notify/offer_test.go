package notify

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestEachNotificationIsOfferedOnce(t *testing.T) {
	simulate(t, func(r *rig) {
		r.publish(news, "1=flood 1=flood 2=fire 3=frost")
		r.subscribe(news, "News", time.Minute)
		pass(time.Hour)
		r.expect("ask News 1")
		r.answers <- Accept
		r.expect("show News flood", "ask News 2")
		r.answers <- Decline
		r.expect("ask News 3")

		r.restart() // Only the one that was not answered comes back.
		r.expect("ask News 3")
		r.answers <- Unanswered
		r.expect()
		pass(time.Minute)
		r.expect("ask News 3")
		r.answers <- AlwaysAccept
		r.expect("show News frost")

		// An ID that leaves the response and returns is still known.
		r.publish(news, "4=fog")
		pass(time.Hour)
		r.publish(news, "1=flood 4=fog 5=hail")
		r.restart()
		r.expect("show News fog", "show News hail")

		// Another service has its own IDs, and its own consent.
		r.publish(sport, "1=goal")
		r.subscribe(sport, "Sport", time.Minute)
		r.expect("ask Sport 1")
	})
}

func TestServicesTakeTurnsAndAPromptHoldsUpNoPoll(t *testing.T) {
	simulate(t, func(r *rig) {
		r.publish(news, "1 2 3")
		r.subscribe(news, "News", time.Minute)
		r.subscribe(sport, "Sport", time.Minute)
		r.publish(sport, "9=goal") // It comes and goes behind the open prompt.
		pass(time.Minute)
		r.publish(sport, "")
		pass(time.Minute)
		r.expect("ask News 1")
		r.answers <- Decline
		r.expect("ask Sport 9")
		r.answers <- Accept
		r.expect("show Sport goal", "ask News 2")
	})
}

func TestPromptMayRemoveItsSubscription(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.Ask = func(_ context.Context, s Subscription, _ Notification) Answer {
			r.see(fmt.Sprint("remove ", r.Remove(s.URL)))
			return AlwaysAccept
		}
		r.restart()
		r.publish(news, "1=flood 2=fire")
		r.subscribe(news, "News", time.Minute)
		r.expect("remove <nil>")
		r.restart()
		r.expectList()
	})
}

// numbered returns a page with the IDs from first to last, and a prompt for each.
func numbered(first, last int) (page string, prompts []string) {
	var ids strings.Builder
	for id := first; id <= last; id++ {
		fmt.Fprintln(&ids, id)
		prompts = append(prompts, fmt.Sprint("ask News ", id))
	}
	return ids.String(), prompts
}

func TestAnsweredIDsAreBounded(t *testing.T) {
	simulate(t, func(r *rig) {
		r.locked(func() { r.reply = Decline })
		r.publish(news, "old pinned")
		r.subscribe(news, "News", time.Minute)
		r.expect("ask News old", "ask News pinned")
		for i := range 3 {
			page, prompts := numbered(255*i, 255*i+254)
			r.publish(news, "pinned "+page)
			pass(time.Minute)
			r.expect(prompts...)
		}
		r.publish(news, "pinned 254 253 old") // 254 to 764 and the pinned one make 512.
		r.restart()
		r.expect("ask News 253", "ask News old")
	})
}

func TestWaitingNotificationsAreBounded(t *testing.T) {
	simulate(t, func(r *rig) {
		page, prompts := numbered(1, 256)
		r.publish(news, page+"beyond")
		r.subscribe(news, "News", time.Minute)
		r.expectLog("the response has over 256")
		r.publish(news, "late")
		pass(time.Minute)
		r.expectLog("too many wait")
		r.locked(func() { r.reply = Decline })
		r.answers <- Decline
		r.expect(prompts...)
		pass(time.Minute)
		r.expect("ask News late")

		r.locked(func() { r.reply = Unanswered })
		for _, id := range []string{"a", "b", "c"} {
			r.publish(news, id+"="+strings.Repeat("x", 128<<10))
			pass(time.Minute)
		}
		r.expectLog("too many wait")
		r.locked(func() { r.reply = Decline })
		r.answers <- Decline
		r.expect("ask News a", "ask News b")
	})
}
