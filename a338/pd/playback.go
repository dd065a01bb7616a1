package pd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/secondscreen/secondscreen/a338"
)

// tickInterval is how often subscribers hear the media time during play.
const tickInterval = 500 * time.Millisecond

// Playback is what the receiver's media player is doing.
type Playback struct {
	State     a338.PlaybackState
	Rate      float64       // the speed, negative for rewind; zero means 1, normal
	Position  time.Duration // the media time
	StartDate time.Time     // the date and time of position zero, if known
}

// SetPlayback sets the player's state as of now, and tells subscribers what
// changed. While it is [a338.Playing] the position runs on by itself and is
// sent twice a second, so call SetPlayback only when something else happens.
func (d *Device) SetPlayback(p Playback) error {
	switch {
	case math.IsNaN(p.Rate) || math.IsInf(p.Rate, 0):
		return fmt.Errorf("pd: the playback rate %v is not finite", p.Rate)
	case p.Position < 0:
		return fmt.Errorf("pd: the playback position %v is negative", p.Position)
	}
	if _, err := p.StartDate.MarshalText(); err != nil {
		return fmt.Errorf("pd: start date: %w", err)
	}
	p.Rate = cmp.Or(p.Rate, 1)
	return d.update(func() error {
		old := d.player.set
		d.player.set, d.player.since = p, time.Now()
		d.scheduleTick()
		d.changed()
		return d.announcePlayback(old, p)
	})
}

// Playback returns the player's state, with the position it has reached.
func (d *Device) Playback() Playback {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.player.now()
}

func (d *Device) announcePlayback(old, p Playback) error {
	var errs []error
	if p.State != old.State {
		errs = append(errs, d.announce(a338.MsgPlaybackStateChange, p.status()))
	}
	if p.Rate != old.Rate {
		errs = append(errs, d.announce(a338.MsgPlaybackRateChange, p.rate()))
	}
	if old.State == a338.Playing || p.Position != old.Position || !p.StartDate.Equal(old.StartDate) {
		errs = append(errs, d.announce(a338.MsgMediaTimeChange, p.mediaTime()))
	}
	return errors.Join(errs...)
}

func (p Playback) status() a338.PlaybackStatus { return a338.PlaybackStatus{State: p.State} }

func (p Playback) rate() a338.PlaybackRate { return a338.PlaybackRate{Rate: p.Rate} }

func (p Playback) mediaTime() a338.MediaTime {
	return a338.MediaTime{Current: p.Position, StartDate: p.StartDate}
}

// A player extrapolates the position from the last Playback that was set.
type player struct {
	set   Playback
	since time.Time
	tick  *time.Timer // nil unless a media time notification is due
}

func (pl *player) now() Playback {
	const farthest = 1 << 62 // keeps the conversion from float64 in range
	p := pl.set
	if p.State == a338.Playing {
		position := float64(p.Position) + p.Rate*float64(time.Since(pl.since))
		p.Position = time.Duration(min(max(position, 0), farthest))
	}
	return p
}

// scheduleTick keeps a timer running just while the position moves and someone
// listens, so that an idle device never wakes. The caller holds d.mu.
func (d *Device) scheduleTick() {
	wanted := !d.closed && d.player.set.State == a338.Playing &&
		(len(d.subscribers[a338.MsgMediaTimeChange]) > 0 || d.awaited(a338.MsgMediaTimeChange))
	switch {
	case wanted && d.player.tick == nil:
		d.player.tick = time.AfterFunc(tickInterval, d.tick)
	case !wanted && d.player.tick != nil:
		d.player.tick.Stop()
		d.player.tick = nil
	}
}

func (d *Device) tick() {
	d.set(func() error {
		if d.scheduleTick(); d.player.tick == nil {
			return nil // It was stopped as it fired, or its last registration expired.
		}
		d.player.tick.Reset(tickInterval)
		return d.announce(a338.MsgMediaTimeChange, d.player.now().mediaTime())
	})
}
