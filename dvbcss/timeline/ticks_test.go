package timeline

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

func TestExactArithmetic(t *testing.T) {
	for _, tc := range []struct {
		stamp Timestamp
		rate  Rate
		now   wallclock.Time
		want  int64
	}{
		{Timestamp{0, 0, 1}, Rate{30000, 1001}, 1001e9, 30000},
		{Timestamp{0, 0, 1}, Rate{30000, 1001}, 1001e9 - 1, 29999},
		{Timestamp{0, 0, 0.3}, Rate{1, 1}, 10e9, 3},
		{Timestamp{0, 1, 1}, pts.Rate, 0, -1},
		{Timestamp{1<<62 + 1, 1<<61 + 1, 1}, Rate{1e9, 1}, 1<<61 + 3, 1<<62 + 3},
		{Timestamp{math.MinInt64, math.MinInt64, 1}, Rate{1e9, 1}, math.MaxInt64, math.MaxInt64},
		{Timestamp{0, 0, math.MaxFloat64}, pts.Rate, 1, math.MaxInt64},
		{Timestamp{math.MinInt64, 0, -1}, pts.Rate, 1e9, math.MinInt64},
	} {
		if got := floor(tc.stamp.ticksAt(tc.now, tc.rate)); got != tc.want {
			t.Errorf("%+v at %v and %d = %d, want %d", tc.stamp, tc.rate, tc.now, got, tc.want)
		}
	}
}

func TestRate(t *testing.T) {
	ntsc := Rate{30000, 1001}
	for _, ticks := range []int64{-1, 0, 1, 2, 1 << 33} {
		d := ntsc.Duration(ticks)
		if at, before := ntsc.Ticks(d), ntsc.Ticks(d-1); at != ticks || before != ticks-1 {
			t.Errorf("tick %d begins at %v, where Ticks goes from %d to %d", ticks, d, before, at)
		}
	}
	if r := (Rate{}); r.Ticks(time.Second) != 0 || r.Duration(1) != 0 {
		t.Error("the zero Rate does not give 0")
	}
}

func FuzzControl(f *testing.F) {
	f.Add([]byte(unavailable))
	f.Add([]byte(control(1, 2, -1e-9)))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parseControl(data)
		if err != nil {
			return
		}
		if again, err := parseControl(marshalControl(s)); err != nil || again != s {
			t.Errorf("%+v came back as %+v, %v", s, again, err)
		}
		if got := floor(s.ticksAt(s.At, pts.Rate)); got != s.Ticks {
			t.Errorf("%+v is at %d at its own time", s, got)
		}
	})
}

func FuzzSetup(f *testing.F) {
	f.Add([]byte(newsSetup))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parseSetup(data)
		if err != nil {
			return
		}
		data, err = json.Marshal(setupMessage{&s.ContentIDStem, &s.Selector})
		check(t, err)
		if again, err := parseSetup(data); err != nil || again != s {
			t.Errorf("%+v came back as %+v, %v", s, again, err)
		}
	})
}
