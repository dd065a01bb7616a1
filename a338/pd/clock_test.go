package pd_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/systime"
)

func TestWallClockQueryGivesTheBroadcastsTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const method = "org.atsc.query.rmpWallClockTime"
		tv := startPipedTV(t, pd.Config{})
		p := tv.connect()
		tv.SetClock(time.Date(2020, 11, 17, 12, 0, 0, 0, time.FixedZone("PST", -8*3600)))
		time.Sleep(1500 * time.Millisecond)
		p.call(method, "", `{"wallClock":"2020-11-17T20:00:01.5Z"}`)

		tv.SetClock(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)) // It has no form on the wire.
		p.call(method, "", `{"wallClock":"2020-11-17T20:00:01.5Z"}`)

		systime.FakeStandby(8 * time.Hour)
		p.call(method, "", `{"wallClock":"2020-11-18T04:00:01.5Z"}`)

		tv.SetClock(time.Time{})
		p.call(method, "", `{"wallClock":"2000-01-01T00:00:01.5Z"}`)
	})
}
