package bootid

import (
	"bytes"
	"log/slog"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/store"
)

// The clock of a bubble starts at the year 2000, as a TV's may.
const year2000 = 946684800

func TestIDFromTheClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expect := func(what string, last, want uint32) {
			t.Helper()
			if got := After(last); got != want {
				t.Errorf("%s: %d, want %d", what, got, want)
			}
		}
		time.Sleep(12345 * time.Millisecond)
		expect("an unset clock", 0, year2000+12345)
		expect("after the highest", Max, year2000+12345)
		time.Sleep(time.Until(time.Unix(1798122000, 0)))
		expect("a set clock", year2000, 1798122000)
		expect("twice in a second", 1798122000, 1798122001)
		time.Sleep(time.Until(time.Unix(1<<31+5, 0)))
		expect("in 2038", 1798122001, 1798122002)
	})
}

func TestStoredBootID(t *testing.T) {
	sample, err := os.ReadFile("testdata/boot-id-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		stored        []byte
		first, second uint32 // the IDs of two starts
		warnings      int
	}{
		"sample":  {sample, 1798122064, 1798122128, 0},
		"damaged": {sample[:20], year2000, year2000 + 64, 1},
		"newer":   {bytes.Replace(sample, []byte(`"version":1`), []byte(`"version":2`), 1), year2000, year2000, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			var logged strings.Builder
			s, log := store.Memory(), slog.New(slog.NewTextHandler(&logged, nil))
			if err := s.Save("boot-id.json", c.stored); err != nil {
				t.Fatal(err)
			}
			first, second := NewCounter(s, log).Next(), NewCounter(s, log).Next()
			if first != c.first || second != c.second || strings.Count(logged.String(), "WARN") != c.warnings {
				t.Errorf("%s: IDs %d and %d, and the log %q", name, first, second, logged.String())
			}
		})
	}
}
