package mobile

import (
	"context"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
)

// A ServiceListener is given the globalServiceID of the service that the TV
// presents, which is empty if there is none.
type ServiceListener interface {
	OnService(service string) error
}

// WatchService gives the present service and each change.
func (c *Connection) WatchService(listener ServiceListener) *Subscription {
	return c.start("service", listener, func(ctx context.Context, t task) {
		follow(ctx, t, c.client.Service, listener.OnService)
	})
}

// The states of the TV's player (A/344). A TV may give other numbers.
const (
	PlaybackIdle      int = int(a338.Idle)
	PlaybackPlaying   int = int(a338.Playing)
	PlaybackPaused    int = int(a338.Paused)
	PlaybackEnded     int = int(a338.Ended)
	PlaybackEncrypted int = int(a338.Encrypted)
)

// A PlaybackListener is given one of the Playback constants.
type PlaybackListener interface {
	OnPlayback(state int) error
}

// WatchPlayback gives the present state of the TV's player and each change.
func (c *Connection) WatchPlayback(listener PlaybackListener) *Subscription {
	return c.start("playback", listener, func(ctx context.Context, t task) {
		follow(ctx, t, c.client.PlaybackState, func(s a338.PlaybackState) error { return listener.OnPlayback(int(s)) })
	})
}

// A Position is where the TV's player is.
type Position struct {
	// Millis is the media time.
	Millis int64

	// StartMillis is the date and time of position zero.
	StartMillis int64
}

// A PositionListener is given the position of the TV's player.
type PositionListener interface {
	OnPosition(position *Position) error
}

// WatchPosition gives the present position and each change: about two a second
// while the TV plays.
func (c *Connection) WatchPosition(listener PositionListener) *Subscription {
	return c.start("position", listener, func(ctx context.Context, t task) {
		follow(ctx, t, c.client.MediaTime, func(m a338.MediaTime) error {
			return listener.OnPosition(&Position{Millis: m.Current.Milliseconds(), StartMillis: unixMillis(m.StartDate)})
		})
	})
}

// An Event is one event of an event stream.
type Event struct {
	Scheme string
	Value  string

	// Identifier is -1 if the event has none.
	Identifier int64

	// PositionMillis is the media time at which it starts.
	PositionMillis int64

	// DurationMillis is 0 if it is not given.
	DurationMillis int64

	// Data is the content, or null if there is none.
	Data []byte
}

// Text returns Data as UTF-8 text.
func (e *Event) Text() string { return string(e.Data) }

// An EventListener is given each event of an event stream.
type EventListener interface {
	OnEvent(event *Event) error
}

// WatchEvents gives the events of one event stream. An empty value means every
// value of the scheme.
func (c *Connection) WatchEvents(scheme, value string, listener EventListener) *Subscription {
	open := func(ctx context.Context) (*cd.Stream[a338.Event], error) { return c.client.Events(ctx, scheme, value) }
	return c.start("events", listener, func(ctx context.Context, t task) {
		follow(ctx, t, open, func(e a338.Event) error { return listener.OnEvent(newEvent(e)) })
	})
}

func newEvent(e a338.Event) *Event {
	event := &Event{
		Scheme: e.Scheme, Value: e.Value, Identifier: -1, Data: e.Data,
		PositionMillis: e.Time.Milliseconds(), DurationMillis: e.Duration.Milliseconds(),
	}
	if e.ID != nil {
		event.Identifier = int64(*e.ID)
	}
	return event
}

func unixMillis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}
