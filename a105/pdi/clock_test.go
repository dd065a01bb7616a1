package pdi

import (
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

func TestExpiryIsSignalledAfterTheClockIsSet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, parseErr := Parse([]byte(`<PDITable pdiTableId="a" pdiTableVersion="1">
			<QAA id="brief" expire="2000-01-01T01:00:00Z"><A answer="Qg=="/></QAA></PDITable>`))
		p, err := NewProfile(ProfileConfig{})
		if err := errors.Join(parseErr, err, p.AddTable(table)); err != nil {
			t.Fatal(err)
		}
		var set atomic.Bool
		p.clock = systime.FakeClock(func() time.Time {
			if set.Load() {
				return time.Now()
			}
			return time.Now().AddDate(-30, 0, 0)
		})
		changes, start := p.Changes(t.Context()), time.Now()
		defer changes.Close()
		time.Sleep(time.Minute)
		set.Store(true)
		if _, err := changes.Next(t.Context()); err != nil || time.Since(start).Round(time.Second) != time.Hour {
			t.Errorf("signalled after %v: %v", time.Since(start), err)
		}
	})
}
