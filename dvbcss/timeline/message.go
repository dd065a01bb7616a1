package timeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

// maxMessage is the largest message that either end reads, in bytes.
const maxMessage = 64 << 10

// A setupMessage is the first message of a companion.
type setupMessage struct {
	Stem     *string `json:"contentIdStem"`
	Selector *string `json:"timelineSelector"`
}

func parseSetup(data []byte) (Setup, error) {
	var m setupMessage
	switch err := json.Unmarshal(data, &m); {
	case err != nil:
		return Setup{}, fmt.Errorf("timeline: setup data: %w", err)
	case m.Stem == nil:
		return Setup{}, errors.New("timeline: setup data: no contentIdStem")
	case m.Selector == nil:
		return Setup{}, errors.New("timeline: setup data: no timelineSelector")
	}
	return Setup{ContentIDStem: *m.Stem, Selector: *m.Selector}, nil
}

// marshalControl writes a control timestamp. Times go as strings, because a
// JSON number loses digits past 2^53 in most readers.
func marshalControl(s State) []byte {
	if !s.Available {
		return fmt.Appendf(nil, `{"contentTime":null,"wallClockTime":"%d","timelineSpeedMultiplier":null}`, int64(s.At))
	}
	return fmt.Appendf(nil, `{"contentTime":"%d","wallClockTime":"%d","timelineSpeedMultiplier":%g}`, s.Ticks, int64(s.At), s.Speed)
}

// parseControl reads a control timestamp. Any number may be quoted or bare.
func parseControl(data []byte) (State, error) {
	var m struct {
		Ticks *json.Number `json:"contentTime"`
		At    *json.Number `json:"wallClockTime"`
		Speed *json.Number `json:"timelineSpeedMultiplier"`
	}
	switch err := json.Unmarshal(data, &m); {
	case err != nil:
		return State{}, err
	case m.At == nil:
		return State{}, errors.New("no wallClockTime")
	case (m.Ticks == nil) != (m.Speed == nil):
		return State{}, errors.New("contentTime and timelineSpeedMultiplier must be null together")
	}
	at, err := strconv.ParseInt(m.At.String(), 10, 64)
	if err != nil {
		return State{}, fmt.Errorf("wallClockTime: %w", err)
	}
	s := State{Available: m.Ticks != nil, Timestamp: Timestamp{At: wallclock.Time(at)}}
	if !s.Available {
		return s, nil
	}
	if s.Ticks, err = m.Ticks.Int64(); err != nil {
		return State{}, fmt.Errorf("contentTime: %w", err)
	}
	if s.Speed, err = m.Speed.Float64(); err != nil {
		return State{}, fmt.Errorf("timelineSpeedMultiplier: %w", err)
	}
	return s, nil
}
