package screen_test

import (
	"errors"
	"fmt"
	"html"
	"slices"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const (
	standardActions = `<action><name>GetLatestUnfilteredTrigger</name></action><action><name>GetLatestFilteredTrigger</name></action>`
	historyActions  = standardActions + `<action><name>X_GetTriggerHistory</name></action>`
)

func plainXML(text string) string {
	return `<Trigger xmlns="http://www.atsc.org/XMLSchemas/iss/iss-misc-1" interactionModel="0" triggerString="` + text + `"/>`
}

func timeXML(which string, second int) string {
	return fmt.Sprintf("<%sTriggerDeliveryTime>2026-01-02T03:04:%02dZ</%[1]sTriggerDeliveryTime>", which, second)
}

func TestClientFollowsAStandardReceiver(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0trig", standardActions)
	s := opened[screen.Delivery](t)(tv.dial(nil).Triggers(t.Context()))

	// Neither what was there before nor the other stream is news.
	tv.notify(timeXML("Unfiltered", 1), timeXML("Filtered", 1))
	tv.notify(timeXML("Unfiltered", 2))
	tv.notify(timeXML("Unfiltered", 3), timeXML("Filtered", 1))
	tv.answer("LatestFilteredTrigger", `<AugmentedTrigger interactionModel="0" appURL="http://tv.example/q"><Event action="exec" data="aGk="/></AugmentedTrigger>`)
	tv.notify(timeXML("Filtered", 4))
	d := nextOf(t, s)
	if a, _ := d.Message.(screen.AugmentedTrigger); string(a.Data) != "hi" || !d.Time.Equal(time.Date(2026, 1, 2, 3, 4, 4, 0, time.UTC)) {
		t.Fatalf("got %+v", d)
	}

	// A second trigger within the same second is.
	tv.answer("LatestFilteredTrigger", plainXML("tv.example/a"))
	tv.notify(timeXML("Filtered", 4))
	expectDeliveries(t, s, "tv.example/a")

	const call = "urn:atsc.org:service:atsc2.0trig:1#GetLatestFilteredTrigger"
	tv.mu.Lock()
	defer tv.mu.Unlock()
	if !slices.Equal(tv.calls, []string{call, call}) {
		t.Errorf("called %q", tv.calls)
	}
}

func TestClientReportsGapsOfAStandardReceiver(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0trig", standardActions)
	s := opened[screen.Delivery](t)(tv.dial(nil).UnfilteredTriggers(t.Context()))
	for second := range 7 {
		tv.notify(timeXML("Unfiltered", second))
	}
	// The first three triggers were all replaced by the third before any was read.
	for _, text := range []string{plainXML("tv.example/c"), plainXML("tv.example/c"), plainXML("tv.example/c"), "<Other/>"} {
		tv.answer("LatestUnfilteredTrigger", text)
	}
	tv.answers <- ""
	tv.answer("LatestUnfilteredTrigger", plainXML("tv.example/f"))

	expectDeliveries(t, s, "tv.example/c")
	if d := nextOf(t, s); !errors.Is(d.Err, screen.ErrGap) {
		t.Fatalf("got %+v, want a gap", d)
	}
	expectDeliveries(t, s, "neither a Trigger", "fault 501", "tv.example/f")

	// After a pause, the same text is the same trigger sent again.
	time.Sleep(300 * time.Millisecond)
	tv.answer("LatestUnfilteredTrigger", plainXML("tv.example/f"))
	tv.notify(timeXML("Unfiltered", 9))
	expectDeliveries(t, s, "tv.example/f")

	tv.notify("<UnfilteredTriggerDeliveryTime")
	if d := nextOf(t, s); !errors.Is(d.Err, screen.ErrGap) {
		t.Errorf("after an unreadable event: %+v", d)
	}
}

func (tv *scriptedTV) history(epoch string, last int, numbers ...int) {
	text := fmt.Sprintf(`<History epoch="%s" last="%d">`, epoch, last)
	for _, n := range numbers {
		text += fmt.Sprintf(`<Entry number="%d" time="2026-01-02T03:04:05Z">%s</Entry>`,
			n, html.EscapeString(plainXML(fmt.Sprint("tv.example/", epoch, n))))
	}
	tv.answer("History", text+"</History>")
}

func TestClientAccountsForEveryNumberOfTheHistory(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0trig", historyActions)
	tv.history("a", 5)
	s := opened[screen.Delivery](t)(tv.dial(nil).Triggers(t.Context()))

	tv.answers <- "" // a failure is retried with no further event
	tv.history("a", 20, 5, 6, 7)
	tv.history("a", 20, 11)
	tv.history("a", 20)
	tv.notify(timeXML("Filtered", 1))
	expectDeliveries(t, s, "tv.example/a6", "tv.example/a7", "no longer had 3 ", "tv.example/a11", "no longer had 9 ")

	tv.history("b", 1)
	tv.history("b", 1, 1)
	tv.notify(timeXML("Filtered", 2))
	expectDeliveries(t, s, "restarted", "tv.example/b1")
}

func TestClientStreamOverflows(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0trig", historyActions)
	tv.history("a", 0)
	s := opened[screen.Delivery](t)(tv.dial(&screen.ClientConfig{MaxUnread: 2}).Triggers(t.Context()))
	tv.history("a", 3, 1, 2, 3)
	_ = tv.post(timeXML("Filtered", 1)) // The overflow may close the callback before it answers.
	for ctx := testenv.Context(t); s.Err() == nil && ctx.Err() == nil; {
		time.Sleep(time.Millisecond)
	}
	expectDeliveries(t, s, "tv.example/a1", "tv.example/a2")
	if _, err := s.Next(t.Context()); !errors.Is(err, screen.ErrOverflow) {
		t.Errorf("ended with %v", err)
	}
}

func TestClientLatestTrigger(t *testing.T) {
	tv := newScriptedTV(t, "atsc2.0trig", standardActions)
	c := tv.dial(nil)
	tv.answer("LatestFilteredTrigger", "")
	if m, err := c.LatestTrigger(t.Context()); m != nil || err != nil {
		t.Errorf("before any trigger: %v, %v", m, err)
	}
	tv.answer("LatestFilteredTrigger", `<Trigger channelChange="true" triggerString="**7.1"/>`)
	m, err := c.LatestTrigger(t.Context())
	if change, _ := m.(screen.ChannelChange); change.Channel.Major != 7 || err != nil {
		t.Errorf("got %v, %v", m, err)
	}
}
