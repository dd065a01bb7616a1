package main

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"unicode/utf8"

	"github.com/secondscreen/secondscreen"
)

func TestLogLinesAreSingleSafeAndShort(t *testing.T) {
	var got []string
	q := newLogQueue(func(level slog.Level, line string) { got = append(got, fmt.Sprintf("%d %s", level, line)) })
	log := q.logger(secondscreen.LevelTrace)
	log.With("peer", 1).Warn("cut off", "name", "a\x00\n\x1b[2J")
	log.Log(t.Context(), secondscreen.LevelTrace, "sent")
	log.Log(t.Context(), secondscreen.LevelTrace-1, "too low")
	log.Info("long", "text", strings.Repeat("警", maxLineSize))
	_ = q.Close()

	want := []string{`4 msg="cut off" peer=1 name="a\x00\n\x1b[2J"`, "-8 msg=sent"}
	if len(got) != 3 || !slices.Equal(got[:2], want) {
		t.Fatalf("got %q, want %q and a long line", got, want)
	}
	if long := got[2]; len(long) > maxLineSize || !utf8.ValidString(long) || !strings.HasSuffix(long, "警...") {
		t.Errorf("the long line has %d bytes and ends %q", len(long), long[len(long)-9:])
	}
}

func TestABlockedLogCallbackStallsNothingAndIsToldOfItsLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []string
		release := make(chan struct{})
		q := newLogQueue(func(_ slog.Level, line string) {
			<-release
			got = append(got, line)
		})
		log := q.logger(slog.LevelInfo)
		log.Info("first")
		synctest.Wait()
		for i := range 1024 + 7 {
			log.Info("next", "i", i)
		}
		close(release)
		_ = q.Close()
		if len(got) != 2+1024 || got[1] != `msg="the log callback is too slow" dropped=7` || got[len(got)-1] != "msg=next i=1023" {
			t.Errorf("%d lines: %q ... %q", len(got), got[:2], got[len(got)-1])
		}
	})
}
