package screen

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestDeliveryTimesRiseStrictly(t *testing.T) {
	j, now := newJournal(), time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for i, clock := range []time.Time{now, now, now.Add(time.Nanosecond), now.Add(-time.Hour)} {
		if got, want := j.add("m", clock), now.Add(time.Duration(i)*time.Microsecond); !got.Equal(want) {
			t.Errorf("message %d: %v, want %v", i, got, want)
		}
	}
}

func TestJournalIsBounded(t *testing.T) {
	for _, c := range []struct {
		size, count, batch int
		oldest             uint32
	}{
		{size: 1, count: maxJournal + 5, batch: maxBatchEntries, oldest: 6},
		{size: 64 << 10, count: 130, batch: 2, oldest: 3},
		{size: maxMessage, count: 17, batch: 1, oldest: 2},
	} {
		j, xml := newJournal(), strings.Repeat("x", c.size)
		for range c.count {
			j.add(xml, time.Now())
		}
		b := j.after(0)
		if len(b.Entries) != c.batch || b.Entries[0].Number != c.oldest || int(b.Last) != c.count {
			t.Errorf("%+v: %d messages from %d, last %d", c, len(b.Entries), b.Entries[0].Number, b.Last)
		}
		if got := j.after(b.Last - 1).Entries; len(got) != 1 || got[0].Number != b.Last {
			t.Errorf("%+v: %d messages after the last but one", c, len(got))
		}
		if got := j.after(math.MaxUint32); got.Entries != nil || got.Last != b.Last {
			t.Errorf("%+v: asking for the position gave %d messages", c, len(got.Entries))
		}
		if j.restart(); j.after(0).Epoch == b.Epoch || j.after(0).Last != 0 {
			t.Errorf("%+v: a restart kept the epoch or the numbers", c)
		}
	}
}

func FuzzParseBatch(f *testing.F) {
	f.Add(`<History epoch="e" last="2"><Entry number="2" time="2026-01-02T03:04:05.000001Z">&lt;Trigger/></Entry></History>`)
	f.Fuzz(func(t *testing.T, text string) {
		b, err := parseBatch(text)
		if err != nil {
			return
		}
		wire, err := b.marshal()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := parseBatch(wire); err != nil || again.Last != b.Last || len(again.Entries) != len(b.Entries) {
			t.Errorf("%+v became %+v, %v", b, again, err)
		}
	})
}
