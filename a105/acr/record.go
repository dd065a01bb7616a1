package acr

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	maxSignature = 1 << 20 // bytes
	maxTriggers  = 1024    // in a record
	maxLine      = 64 << 10

	// period is the span after which Media Time wraps.
	period = trigger.MaxMediaTime + time.Millisecond
)

// A Frame is a moment of a segment.
type Frame struct {
	Locator   string
	MediaTime time.Duration
}

// A Record holds the triggers that go with a frame. One with none is the Null
// of A/105 14.2.3.1: the frame is unknown, or has no interactive service.
type Record struct {
	Model    a105.Model
	Triggers []trigger.Trigger
}

// String returns the record as it is sent, such as "tdo xbc.tv/e12?m=5a33".
func (r Record) String() string {
	if len(r.Triggers) == 0 {
		return "null"
	}
	words := []string{"tdo"}
	if r.Model == a105.DirectExecution {
		words[0] = "direct"
	}
	for _, t := range r.Triggers {
		words = append(words, t.String())
	}
	return strings.Join(words, " ")
}

func parseRecord(line string) (Record, error) {
	var r Record
	words := strings.Fields(line)
	switch {
	case len(words) == 1 && words[0] == "null":
		return r, nil
	case len(words) < 2:
		return r, errors.New("a record needs a model and a trigger")
	case len(words)-1 > maxTriggers:
		return r, fmt.Errorf("a record has more than %d triggers", maxTriggers)
	case words[0] == "direct":
		r.Model = a105.DirectExecution
	case words[0] != "tdo":
		return r, fmt.Errorf("unknown model %.20q", words[0])
	}
	for i, word := range words[1:] {
		t, err := trigger.Parse(word)
		if err != nil {
			return Record{}, fmt.Errorf("trigger %d of a record: %w", i+1, err)
		}
		r.Triggers = append(r.Triggers, t)
	}
	return r, nil
}

// wrap brings d into the range of Media Time.
func wrap(d time.Duration) time.Duration {
	return (d%period + period).Truncate(time.Millisecond) % period
}

// since returns how far Media Time a is after b, negative if it is before. Media
// Time wraps, so the result is the difference that is nearest to zero.
func since(a, b time.Duration) time.Duration { return wrap(a-b+period/2) - period/2 }
