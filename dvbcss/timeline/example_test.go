package timeline_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/timeline"
	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// sameClock stands in for a wallclock.Client, since both ends share a process.
type sameClock struct{ tv *wallclock.Clock }

func (c sameClock) Now() (wallclock.Time, time.Duration, bool) {
	return c.tv.Now(), time.Millisecond, true
}

func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	rate := timeline.Rate{UnitsPerSecond: 90000, UnitsPerTick: 1}

	// The TV plays from the first minute.
	clock := wallclock.NewClock()
	tv := timeline.NewServer(timeline.Config{Clock: clock})
	defer tv.Close()
	if err := tv.Set(timeline.PTS, timeline.Timestamp{Ticks: rate.Ticks(time.Minute), At: clock.Now(), Speed: 1}); err != nil {
		panic(err)
	}
	server := httptest.NewServer(tv)
	defer server.Close()
	tsURL := "ws" + strings.TrimPrefix(server.URL, "http")

	// The phone waits for a cue.
	c, err := timeline.Dial(ctx, tsURL, sameClock{clock}, timeline.Setup{Selector: timeline.PTS, Rate: rate}, nil)
	if err != nil {
		panic(err)
	}
	defer c.Close()
	cue := time.Minute + 20*time.Millisecond
	if err := c.WaitUntil(ctx, rate.Ticks(cue)); err != nil {
		panic(err)
	}
	p, err := c.Position()
	if err != nil {
		panic(err)
	}
	fmt.Printf("cue reached: %t, at speed %v, within %v\n", p.Time >= cue, p.Speed, p.Bound)
	// Output: cue reached: true, at speed 1, within 1ms
}
