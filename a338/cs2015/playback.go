package cs2015

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// A PlaybackState is what a media player is doing. Other values are kept.
type PlaybackState string

// The playback states of Table 5.14.
const (
	Playing   PlaybackState = "PLAYING"
	Paused    PlaybackState = "PAUSED"
	Stopped   PlaybackState = "STOPPED" // at the end of the media
	Buffering PlaybackState = "BUFFERING"
	Unknown   PlaybackState = "UNKNOWN"
)

// mainMedia is the MediaID of what fills the screen.
const mainMedia = "CURRENT"

// Playback is the state of one media player (Table 5.14).
type Playback struct {
	State   PlaybackState
	Speed   float64 // 1 is normal, negative is backward; 0 if unknown or not playing
	MediaID string  // "CURRENT" for the main picture
}

// MarshalJSON writes the speed as a string.
func (p Playback) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		MPState PlaybackState
		MPSpeed string
		MediaID string `json:",omitempty"`
	}{p.State, strconv.FormatFloat(p.Speed, 'f', -1, 64), p.MediaID})
}

// UnmarshalJSON reads the speed from a number, a decimal or a fraction such as
// "1/2", and infers one that is absent from the state.
func (p *Playback) UnmarshalJSON(data []byte) error {
	var wire struct {
		MPState, MediaID string
		MPSpeed          *number
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	*p = Playback{
		State:   cmp.Or(PlaybackState(strings.ToUpper(wire.MPState)), Unknown),
		MediaID: cmp.Or(wire.MediaID, mainMedia),
	}
	if wire.MPSpeed != nil {
		p.Speed = float64(*wire.MPSpeed)
	} else if p.State == Playing {
		p.Speed = 1
	}
	return nil
}

// players is the body of a playback notification: one player, or several.
type players []Playback

func (ps *players) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte("[")) {
		return json.Unmarshal(data, (*[]Playback)(ps))
	}
	*ps = make(players, 1)
	return json.Unmarshal(data, &(*ps)[0])
}

// A Timeline ties a position in the media to the time of day (Table 5.13).
type Timeline struct {
	At       time.Time // by the TV's clock
	Position time.Duration
}

// MarshalJSON writes the time in UTC and the position in seconds.
func (t Timeline) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		At       time.Time `json:"absoluteTime"`
		Position float64   `json:"mediaTime"`
	}{t.At.UTC(), t.Position.Seconds()})
}

// UnmarshalJSON reads the position from a number or a string.
func (t *Timeline) UnmarshalJSON(data []byte) error {
	var wire struct {
		AbsoluteTime string
		MediaTime    *number
	}
	if err := json.Unmarshal(data, &wire); err != nil {
		return err
	}
	at, err := xmldoc.ParseTime(wire.AbsoluteTime)
	if err != nil {
		return fmt.Errorf("absoluteTime: %w", err)
	}
	if wire.MediaTime == nil {
		return errors.New("mediaTime is missing")
	}
	position := math.Round(float64(*wire.MediaTime) * float64(time.Second))
	if math.Abs(position) >= math.MaxInt64 {
		return fmt.Errorf("mediaTime %v is out of range", *wire.MediaTime)
	}
	*t = Timeline{at, time.Duration(position)}
	return nil
}

// A number is finite, and may come as a string, which may hold a fraction.
type number float64

func (n *number) UnmarshalJSON(data []byte) error {
	text := string(data)
	_ = json.Unmarshal(data, &text) // What is not a string stays as it is.
	top, bottom, isFraction := strings.Cut(text, "/")
	if !isFraction {
		bottom = "1"
	}
	x, errTop := strconv.ParseFloat(strings.TrimSpace(top), 64)
	y, errBottom := strconv.ParseFloat(strings.TrimSpace(bottom), 64)
	if errTop != nil || errBottom != nil || math.IsNaN(x/y) || math.IsInf(x/y, 0) {
		return fmt.Errorf("%.40q is not a number", text)
	}
	*n = number(x / y)
	return nil
}
