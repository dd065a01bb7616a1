package gena

import (
	"strings"
	"testing"
	"time"
)

func TestCallbackHeaderLimits(t *testing.T) {
	const callback = "<http://192.0.2.1/>"
	sized := func(n int) string { return "<http://192.0.2.1/" + strings.Repeat("a", n-len(callback)) + ">" }
	inRig(t, Config{}, func(t *testing.T, r rig) {
		for header, want := range map[string]int{
			strings.Repeat(callback, maxCallbacks): 200, strings.Repeat(callback, maxCallbacks+1): 412,
			sized(maxCallbackHeader): 200, sized(maxCallbackHeader + 1): 412,
		} {
			equal(t, want, r.ask("SUBSCRIBE", ntEvent, "CALLBACK: "+header).Code)
		}
	})
}

func TestQueueLimits(t *testing.T) {
	empty, _ := marshal([]Property{{"A", "x"}})
	mebibyte := strings.Repeat("x", 1<<20-len(empty)+1)
	for _, c := range []struct {
		value  string
		events int
		next   string // the SEQ that follows the stall
	}{
		{"x", maxQueued, "1"}, {"x", maxQueued + 1, "4097"},
		{mebibyte, 8, "1"}, {mebibyte, 9, "9"},
	} {
		inRig(t, Config{}, func(t *testing.T, r rig) {
			r.join()
			slow := <-r.conns
			for range c.events {
				r.Publish(Property{"A", c.value})
			}
			equal(t, "0:", answer(t, slow, 200))
			seq, value, _ := strings.Cut(answer(t, slow, 200), ":")
			equal(t, c.next, seq)
			equal(t, len(c.value), len(value))
		})
	}
}

func TestEventBodyLimit(t *testing.T) {
	withDevice(t, func(t *testing.T, d *device) {
		const body = "<propertyset/>"
		largest := body + strings.Repeat(" ", maxBody-len(body))
		equal(t, 200, d.notify(largest, "SEQ: 0"))
		equal(t, 400, d.notify(largest+" ", "SEQ: 1"))
	})
}

func TestLeaseLimit(t *testing.T) {
	equal(t, 24*time.Hour-time.Second, parseLease("Second-86399"))
	equal(t, 24*time.Hour, parseLease("Second-86401"))
}
