package xmldoc

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
)

// checkScalar checks what parse gives, and that its refusals quote the value.
func checkScalar[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad ...string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range bad {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), strconv.Quote(text)) {
			t.Errorf("%q = %v, %v; want an error that quotes it", text, got, err)
		}
	}
}

func TestParseBool(t *testing.T) {
	checkScalar(t, ParseBool, map[string]bool{"true": true, " 1 ": true, "True": true, "false": false, "0": false}, "", "2", "yes")
}

func TestParseUint(t *testing.T) {
	checkScalar(t, ParseUint[uint8], map[string]uint8{"0": 0, " +010 ": 10, "255": 255}, "", "256", "-1", "0x10", "1.5")
}

func TestParseTimeReadsEverySpelling(t *testing.T) {
	midnight := time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC)
	good := map[string]time.Time{"2026-02-01T00:00:00.25": midnight.Add(250 * time.Millisecond)}
	for _, text := range []string{
		"2026-02-01T00:00:00Z", " 2026-02-01t00:00:00z\n", "2026-02-01T00:00:00", "2026-02-01 00:00",
		"2026-02-01T00:00:00.000000000000-00:00", "2026-01-31T17:00:00-07:00", "2026-02-01T05:30:00+0530",
		"2026-02-01T01:00:00+01", "2026-01-31T24:00:00Z", "2026-01-31T24:00:00.000",
	} {
		good[text] = midnight
	}
	checkScalar(t, ParseTime, good, "", "01/02/2026", "2026-02-01", "2026-02-30T00:00:00Z",
		"2026-01-31T24:00:01Z", "2026-01-31T24:40:00Z", "9999-12-31T23:00:00-05:00", "2026-02-01T00:00:00 EST")
}

func TestParseDuration(t *testing.T) {
	checkScalar(t, ParseDuration, map[string]time.Duration{
		"PT0S": 0, " PT90M ": 90 * time.Minute, "P1DT1H": 25 * time.Hour, "-PT.5S": -time.Second / 2,
		"P0Y0M0DT0H1M1.25S": 61250 * time.Millisecond,
	}, "", "P", "PT", "P1DT", "60", "P1M", "P1Y", "PT1S1M", "P106752D", "PT9999999H", "P106751DT24H")
}

func TestDurationsSurviveARoundTrip(t *testing.T) {
	for d, want := range map[time.Duration]string{0: "PT0S", 26 * time.Hour: "PT26H", -61500 * time.Millisecond: "-PT1M1.5S"} {
		if got := FormatDuration(d); got != want {
			t.Errorf("FormatDuration(%v) = %s, want %s", d, got, want)
		}
	}
	random := rand.New(rand.NewPCG(3, 4))
	for range 5000 {
		d := time.Duration(random.Int64N(math.MaxInt64) >> random.IntN(63))
		checkScalar(t, ParseDuration, map[string]time.Duration{FormatDuration(d): d, FormatDuration(-d): -d})
	}
}

func TestParseBase64ReadsWrappedText(t *testing.T) {
	parse := func(s string) (string, error) {
		data, err := ParseBase64(s)
		return string(data), err
	}
	checkScalar(t, parse, map[string]string{"": "", "aGVsbG8=": "hello", "\r\n\taGVs\r\n  bG8": "hello"}, "a", "a=b=", "!!!!")
}

func TestReaderKeepsTheFirstError(t *testing.T) {
	e := mustParse(t, "\n<a on='1' n='300' at='1970-01-01T00:00:09Z' for='PT2S' empty='' odd='x'/>")
	var r Reader
	if !r.Bool(e, "on", false) || !r.Bool(e, "empty", true) || !r.Bool(nil, "on", true) || Uint[uint16](&r, e, "n") != 300 ||
		r.Time(e, "at").Unix() != 9 || r.Duration(e, "for") != 2*time.Second || r.Err() != nil {
		t.Fatalf("good attributes were misread (%v)", r.Err())
	}
	if Uint[uint8](&r, e, "n") != 0 || !r.Bool(e, "odd", true) {
		t.Error("an unreadable attribute did not give the default")
	}
	const want = `line 2: a@n: "300" is not a whole number from 0 to 255`
	if err, ok := errors.AsType[*Error](r.Err()); !ok || err.Error() != want || errors.Unwrap(err) == nil {
		t.Errorf("error = %v, want %s", r.Err(), want)
	}
}

func FuzzScalars(f *testing.F) {
	for _, seed := range []string{"2026-01-31T24:00:00+01", "-P1DT1.5S", "aGk="} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if at, err := ParseTime(text); err == nil {
			checkScalar(t, ParseTime, map[string]time.Time{at.Format(time.RFC3339Nano): at})
		}
		if d, err := ParseDuration(text); err == nil {
			checkScalar(t, ParseDuration, map[string]time.Duration{FormatDuration(d): d})
		}
		if data, _ := ParseBase64(text); len(data) > len(text) {
			t.Errorf("%q grew to %d bytes", text, len(data))
		}
	})
}
