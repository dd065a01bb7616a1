package a338

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// MediaTime is the position of the receiver's media player.
type MediaTime struct {
	Current time.Duration

	// StartDate is the date and time of position zero. In a notification, the
	// zero time means that it has not changed.
	StartDate time.Time
}

type wireMediaTime struct {
	Current   seconds  `json:"currentTime"`
	StartDate dateTime `json:"startDate,omitzero"`
}

// MarshalJSON writes the position in seconds.
func (m MediaTime) MarshalJSON() ([]byte, error) {
	return marshal(wireMediaTime{seconds(m.Current), dateTime(m.StartDate)})
}

// UnmarshalJSON reads the position from a number or a string.
func (m *MediaTime) UnmarshalJSON(data []byte) error {
	var wire wireMediaTime
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	*m = MediaTime{time.Duration(wire.Current), time.Time(wire.StartDate)}
	return nil
}

// WallClock is the time of day that the broadcast signals.
type WallClock struct {
	Time time.Time `json:"wallClock"`
}

// UnmarshalJSON reads any spelling of an XML Schema dateTime.
func (w *WallClock) UnmarshalJSON(data []byte) error {
	var wire struct {
		Time dateTime `json:"wallClock"`
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	w.Time = time.Time(wire.Time)
	return nil
}

// A PlaybackState is the state of the receiver's media player. Values other
// than those below are kept.
type PlaybackState int

// The playback states.
const (
	Idle      PlaybackState = -1 // nothing is loaded, or the state is not known yet
	Playing   PlaybackState = 0
	Paused    PlaybackState = 1 // or buffering
	Ended     PlaybackState = 2
	Encrypted PlaybackState = 3
)

// String returns the state's name in lower case, or its number.
func (s PlaybackState) String() string {
	if s < Idle || s > Encrypted {
		return strconv.Itoa(int(s))
	}
	return [...]string{"idle", "playing", "paused", "ended", "encrypted"}[s-Idle]
}

// UnmarshalJSON reads a state from its number or its name.
func (s *PlaybackState) UnmarshalJSON(data []byte) error {
	if isNull(data) {
		return nil
	}
	for state := Idle; state <= Encrypted; state++ {
		if strings.EqualFold(unquote(data), state.String()) {
			*s = state
			return nil
		}
	}
	n, err := parseNumber(data)
	if err != nil || n != math.Trunc(n) || math.Abs(n) > math.MaxInt32 {
		return fmt.Errorf("a338: %.40s is not a playback state", data)
	}
	*s = PlaybackState(n)
	return nil
}

// PlaybackStatus carries a [PlaybackState].
type PlaybackStatus struct {
	State PlaybackState `json:"playbackState"`
}

// UnmarshalJSON reads an absent state as [Idle].
func (p *PlaybackStatus) UnmarshalJSON(data []byte) error {
	type plain PlaybackStatus
	p.State = Idle
	return json.Unmarshal(data, (*plain)(p))
}

// PlaybackRate is the speed of the receiver's media player; 1 is normal.
type PlaybackRate struct {
	Rate float64 `json:"playbackRate"`
}

// UnmarshalJSON reads the rate from a number or a string.
func (p *PlaybackRate) UnmarshalJSON(data []byte) error {
	var wire struct {
		Rate json.RawMessage `json:"playbackRate"`
	}
	err := json.Unmarshal(data, &wire)
	if err == nil {
		p.Rate, err = parseNumber(wire.Rate)
	}
	return err
}
