package usage

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/lifecycle"
)

// Follow records an engine's channels, servers and TDOs from its next channel
// change until the stream ends, and returns the stream's error. End the stream
// when the picture goes off. Whatever cannot be recorded is logged.
//
// Each server gets the time from when it is named until it is replaced. The first
// also gets the time since the channel change, if that is at most a minute.
//
// If describe is not nil, it is asked about each channel as it is tuned to.
func (r *Recorder) Follow(events *a105.Stream[a105.Event], describe func(a105.Channel) Service) error {
	defer events.Close()
	f := follower{r: r, describe: describe}
	defer func() { r.warn(f.stop()) }()
	for {
		event, err := events.Next(r.life.Context())
		if err != nil {
			break
		}
		r.warn(f.take(event))
	}
	if err := events.Err(); err != nil {
		return fmt.Errorf("usage: %w", err)
	}
	return nil
}

// A follower turns events into the calls of a session.
type follower struct {
	r        *Recorder
	describe func(a105.Channel) Service

	session   *Session
	contentID string        // the latest c= term
	app       lifecycle.App // the active TDO, or zero
	id        string        // its doId
}

func (f *follower) take(event a105.Event) error {
	if e, ok := event.(a105.ChannelChange); ok {
		return errors.Join(f.stop(), f.start(e.Channel))
	}
	if f.session == nil {
		return nil
	}
	switch e := event.(type) {
	case a105.ServiceURLs:
		if e.Usage == "" {
			return f.session.clearServer()
		}
		return f.session.setServer(e.Usage, true)
	case a105.TriggerReceived:
		if e.Trigger.HasMediaTime {
			f.contentID = e.Trigger.ContentID
		}
	case a105.StateChange:
		if e.To == lifecycle.Active && e.App.Kind == lifecycle.TDO {
			f.app = e.App
		} else if e.App == f.app {
			f.app = lifecycle.App{}
		}
	}
	var id string
	if f.app.ID != "" {
		id = cmp.Or(f.contentID, f.app.ID)
	}
	if id == f.id {
		return nil
	}
	err := f.session.End(f.id)
	f.id = id
	if id != "" {
		err = errors.Join(err, f.session.Begin(id))
	}
	return err
}

func (f *follower) start(c a105.Channel) (err error) {
	var service Service
	if f.describe != nil {
		service = f.describe(c)
	}
	service.Channel = cmp.Or(service.Channel, c)
	*f = follower{r: f.r, describe: f.describe}
	f.session, err = f.r.Start(service)
	return err
}

func (f *follower) stop() error {
	if f.session == nil {
		return nil
	}
	return f.session.Stop()
}
