package a338

import (
	"math"
	"testing"
	"time"
)

func TestSecondsAreReadExactly(t *testing.T) {
	for text, want := range map[string]time.Duration{
		`12`:                   12 * time.Second,
		`"-0.5"`:               -500 * time.Millisecond,
		`".25"`:                250 * time.Millisecond,
		`0.0000000019`:         1,
		`1.5e3`:                1500 * time.Second,
		`1.0000000000e3`:       1000 * time.Second,
		`1800000000.000000001`: 1800000000*time.Second + 1,
		`9223372036.854775807`: math.MaxInt64,
	} {
		var got seconds
		if err := got.UnmarshalJSON([]byte(text)); err != nil || time.Duration(got) != want {
			t.Errorf("%s: got %v, %v; want %v", text, time.Duration(got), err, want)
		}
	}
	for _, text := range []string{`9223372037`, `-1e10`, `""`, `"."`, `"NaN"`} {
		if err := new(seconds).UnmarshalJSON([]byte(text)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
