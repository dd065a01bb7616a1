package signaling

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/systime"
)

func TestFollowGoesOnWhenTheClockIsSet(t *testing.T) {
	const hour = "Duration=60\n"
	evening := time.Date(2026, 3, 1, 20, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		year     int
		replies  []string
		explicit bool
	}{
		"1970":                     {1970, []string{hour}, false},
		"1970, given as the Start": {1970, []string{hour}, true},
		"2000":                     {2000, []string{hour}, false},
		"2000, given as the Start": {2000, []string{hour}, true},
		"2000, which is refused":   {2000, []string{"404", "400", hour}, false},
		"2000, with a slow server": {2000, []string{"hang", "hang", "hang", "hang", "hang", hour}, false},
		"2050":                     {2050, []string{hour}, false},
		"2200":                     {2200, []string{hour}, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			var offset atomic.Int64
			setClock := func(to time.Time) { offset.Store(int64(time.Until(to))) }
			setClock(time.Date(c.year, 1, 1, 0, 0, 0, 0, time.UTC))
			s := &script{replies: c.replies}
			client, q := s.client(), Query{Table: EIT}
			client.clock = systime.FakeClock(func() time.Time { return time.Now().Add(time.Duration(offset.Load())) })
			if c.explicit {
				q.Start = client.clock.Now()
			}
			responses := client.Follow(t.Context(), base, q)
			time.Sleep(9*time.Minute + 5*time.Second)
			setClock(evening)
			time.AfterFunc(150*time.Minute, func() { responses.Close() })

			var got []time.Duration
			for r := range responses.All() {
				if r.Start.Year() != c.year {
					got = append(got, r.Start.Sub(evening).Truncate(3*time.Minute))
				}
			}
			if want := []time.Duration{0, time.Hour, 2 * time.Hour}; !slices.Equal(got, want) {
				t.Fatalf("%s: intervals at %v, want %v: %v", name, got, want, responses.Err())
			}
			if last := s.asked[len(s.asked)-3:]; strings.Contains(last[0], "update") || !strings.Contains(last[1], "update") {
				t.Errorf("%s: asked %q, want all the tables and then updates", name, last)
			}
		})
	}
}
