package cii

import (
	"encoding/json"
	"fmt"
	"math"
	"time"
)

// A Timeline describes a timeline that the TV offers. It advances by
// UnitsPerSecond / UnitsPerTick ticks a second: 90000 / 1 for PTS.
type Timeline struct {
	// Selector names it, such as "urn:dvb:css:timeline:pts".
	Selector       string
	UnitsPerTick   int64
	UnitsPerSecond int64
	// Accuracy is how far off the timeline may be, or zero if not stated.
	Accuracy time.Duration
	// Private is as in [State].
	Private []json.RawMessage
}

type wireTimeline struct {
	Selector   string `json:"timelineSelector"`
	Properties struct {
		UnitsPerTick   int64   `json:"unitsPerTick"`
		UnitsPerSecond int64   `json:"unitsPerSecond"`
		Accuracy       float64 `json:"accuracy,omitempty"`
	} `json:"timelineProperties"`
	Private []json.RawMessage `json:"private,omitzero"`
}

// MarshalJSON writes t as it goes on the wire.
func (t Timeline) MarshalJSON() ([]byte, error) {
	w := wireTimeline{Selector: t.Selector, Private: t.Private}
	w.Properties.UnitsPerTick = t.UnitsPerTick
	w.Properties.UnitsPerSecond = t.UnitsPerSecond
	w.Properties.Accuracy = t.Accuracy.Seconds()
	return json.Marshal(w)
}

// UnmarshalJSON reads what MarshalJSON writes. It also takes the properties
// beside the selector, where dvbcss-protocols puts them.
func (t *Timeline) UnmarshalJSON(data []byte) error {
	var w wireTimeline
	for _, into := range []any{&w.Properties, &w} {
		if err := json.Unmarshal(data, into); err != nil {
			return err
		}
	}
	p := w.Properties
	if p.UnitsPerTick <= 0 || p.UnitsPerSecond <= 0 {
		return fmt.Errorf("timeline %.80q: tick rate %d/%d is not positive", w.Selector, p.UnitsPerSecond, p.UnitsPerTick)
	}
	accuracy := math.Round(p.Accuracy * float64(time.Second))
	if math.Abs(accuracy) >= 1<<62 {
		return fmt.Errorf("timeline %.80q: accuracy %g is out of range", w.Selector, p.Accuracy)
	}
	*t = Timeline{w.Selector, p.UnitsPerTick, p.UnitsPerSecond, time.Duration(accuracy), w.Private}
	return nil
}

func (t Timeline) check(place string) error {
	switch {
	case !isURI(t.Selector):
		return fmt.Errorf("cii: %s: selector %.80q is not a URI", place, t.Selector)
	case t.Accuracy < 0:
		return fmt.Errorf("cii: %s: accuracy is negative", place)
	}
	return checkPrivate(place+".private", t.Private)
}
