package delivery

import (
	"slices"
	"testing"
	"time"
)

// These histories are rare among the random ones, so they are written out.
func TestAddressChangesHands(t *testing.T) {
	const ownerNews, guestNews = 0, 2
	do := func(name string, app int, pause time.Duration) step {
		return step{actions[slices.IndexFunc(actions, func(a *action) bool { return a.name == name })], app, pause}
	}
	publish := func(pause time.Duration) step { return do("publish an alert", 0, pause) }
	reassign := func(pause time.Duration) step { return do("the owner moves, and the guest gets its address", 0, pause) }
	register, sleep := step{open, ownerNews, 3 * time.Second}, do("PHONE sleeps", ownerNews, 0)

	for name, steps := range map[string][]step{
		"the guest subscribes before its launcher is heard": {
			register, {open, guestNews, 0}, reassign(recovery), do("suspend APP", guestNews, 0), publish(0),
		},
		"the owner returns before its launcher is heard": {
			register, do("kill APP", ownerNews, 0), sleep, publish(6 * time.Second), reassign(36 * time.Second),
			publish(time.Millisecond), do("PHONE wakes", ownerNews, 0), register,
		},
		"the owner registers with a restarted TV, and moves before its launcher is heard": {
			sleep, do("restart the TV", 0, time.Second), do("PHONE wakes", ownerNews, 0), {open, ownerNews, time.Second},
			do("kill APP", ownerNews, 0), reassign(recovery), publish(0),
		},
		"the owner's advertisement lapses after the guest registers": {
			register, reassign(time.Second), publish(0), do("PHONE sleeps", ownerNews, recovery), publish(3 * time.Second), publish(0),
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := history{clients: [...]client{ours, ours, ours}, steps: steps}
			if o := runUntilFault(t, h, replays); o.fault != "" {
				t.Errorf("%s\n\n%v\n%s", o.fault, h, o.journal)
			}
		})
	}
}
