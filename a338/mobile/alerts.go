package mobile

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/secondscreen/secondscreen/a338/cd"
)

// maxMedia is the size of the largest file that ReadMedia holds in memory.
const maxMedia = 32 << 20

// An Alert is an emergency alert that is in force.
type Alert struct {
	Identifier string
	Issuer     string

	// Audience is "public", "restricted" or "private". Only a public alert is
	// meant to be shown to everyone.
	Audience string

	// Priority is from 0 (minor) to 4 (maximum).
	Priority int

	// EventCode classifies the emergency, such as "TOR".
	EventCode string

	Headline        string
	Text            string
	EffectiveMillis int64
	ExpiresMillis   int64

	// OffAir says that the broadcast has dropped the alert without cancelling it.
	OffAir bool

	// Error is set on an entry that stands for alerts that could not be read. Its
	// Text says so in English.
	Error error

	areas []*Area
	media []*Media
}

// AreaCount returns the number of areas. An alert with none applies everywhere.
func (a *Alert) AreaCount() int { return len(a.areas) }

// Area returns the area at an index, or null if there is none.
func (a *Alert) Area(index int) *Area { return at(a.areas, index) }

// MediaCount returns the number of files that come with the alert.
func (a *Alert) MediaCount() int { return len(a.media) }

// Media returns the file at an index, or null if there is none.
func (a *Alert) Media(index int) *Media { return at(a.media, index) }

// An Area is a place to which an alert applies (A/331 6.5).
type Area struct {
	// Kind is "FIPS", "SGC", "polygon" or "circle".
	Kind  string
	Value string
}

// Media is a file that comes with an alert, such as a map or a recording. Get it
// with Connection.ReadMedia or Connection.MediaURL.
type Media struct {
	// Kind is "EventDescAudio", "AEAtextAudio", "EventSymbol" or empty.
	Kind        string
	Label       string
	Language    string
	ContentType string

	// AlternateURL names the same file on the Internet, or is empty.
	AlternateURL string

	ref string // the URL as the alert gives it
}

// An AlertList holds alerts, highest priority first.
type AlertList struct {
	alerts []*Alert
}

// Size returns the number of alerts.
func (l *AlertList) Size() int { return len(l.alerts) }

// Get returns the alert at an index, or null if there is none.
func (l *AlertList) Get(index int) *Alert { return at(l.alerts, index) }

// An AlertListener is given the alerts in force, in place of the last list.
type AlertListener interface {
	OnAlerts(alerts *AlertList) error
}

// WatchAlerts gives the alerts in force, even if there are none, and again
// whenever one starts, changes or ends.
//
// With Options.LaunchURL, it also asks the TV to launch the application when an
// alert finds it closed. An alert counts as delivered once a listener is called
// with it.
func (c *Connection) WatchAlerts(listener AlertListener) *Subscription {
	return c.start("alerts", listener, func(ctx context.Context, t task) {
		open := func(ctx context.Context) (*cd.Stream[[]cd.ActiveAlert], error) {
			s, err := c.client.ActiveAlerts(ctx)
			if refusal := c.client.LaunchErr(); err == nil && refusal != nil {
				t.report(refusal)
			}
			return s, err
		}
		follow(ctx, t, open, func(active []cd.ActiveAlert) error {
			list := new(AlertList)
			for _, a := range active {
				list.alerts = append(list.alerts, newAlert(a, c.languages))
			}
			return listener.OnAlerts(list)
		})
	})
}

func newAlert(a cd.ActiveAlert, languages []string) *Alert {
	alert := &Alert{
		Identifier: a.ID, Issuer: a.Issuer, Audience: string(a.Audience), Priority: a.Priority,
		EventCode: a.EventCode.Value, Headline: a.EventDesc.Pick(languages...), Text: a.Text.Pick(languages...),
		EffectiveMillis: unixMillis(a.Effective), ExpiresMillis: unixMillis(a.Expires), OffAir: a.OffAir, Error: a.Err,
	}
	for _, l := range a.Locations {
		alert.areas = append(alert.areas, &Area{Kind: string(l.Type), Value: l.Value})
	}
	for _, m := range a.Media {
		alert.media = append(alert.media, &Media{
			Kind: string(m.Type), Label: m.Description, Language: m.Lang, ContentType: m.ContentType,
			AlternateURL: m.AlternateURL, ref: m.URL,
		})
	}
	return alert
}

// ReadMedia fetches a file of up to 32 MiB from the TV. It blocks. If the cause
// of its error is CauseNotReceived, try again later.
func (c *Connection) ReadMedia(media *Media) ([]byte, error) {
	if media == nil {
		return nil, errors.New("read media: the media is null")
	}
	var data []byte
	err := c.do(func(ctx context.Context) error {
		file, err := c.client.OpenMedia(ctx, media.ref)
		if err != nil {
			return err
		}
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxMedia+1))
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case len(data) == 0: // the bindings would return null
		return nil, fmt.Errorf("media %.200q is empty", media.ref)
	case len(data) > maxMedia:
		return nil, fmt.Errorf("media %.200q is over %d MiB: give its MediaURL to a player", media.ref, maxMedia>>20)
	}
	return data, nil
}

// MediaURL returns the http or https URL of a file, for a player that does its
// own fetching. It is empty if there is none, and the error listener is told why.
// The URL may be on any host. Ask again after a reconnection: the TV may have moved.
func (c *Connection) MediaURL(media *Media) string {
	var url string
	err := c.do(func(ctx context.Context) error {
		if media == nil {
			return errors.New("the media is null")
		}
		statuses, err := c.client.Status(ctx)
		if err != nil {
			return err
		}
		defer statuses.Close()
		present, err := statuses.Next(ctx)
		if err == nil {
			url, err = present.Device.ResolveURL(media.ref)
		}
		return err
	})
	if err != nil {
		c.errors.report(fmt.Errorf("media URL: %w", err))
	}
	return url
}
