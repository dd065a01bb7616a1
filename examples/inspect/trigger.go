package main

import (
	"errors"
	"io"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// A triggerView is a trigger's terms, with Media Times in milliseconds and the
// spread in seconds.
type triggerView struct {
	Locator   string     `json:"locator"`
	MediaTime *int64     `json:"mediaTime,omitempty"`
	ContentID string     `json:"contentId,omitempty"`
	Event     *eventView `json:"event,omitempty"`
	Version   *uint8     `json:"version,omitempty"`
	Spread    *int64     `json:"spread,omitempty"`
	Other     string     `json:"other,omitempty"`

	source trigger.Trigger
}

type eventView struct {
	AppID   uint16  `json:"appId"`
	EventID uint16  `json:"eventId"`
	DataID  *uint16 `json:"dataId,omitempty"`
	Time    *int64  `json:"time,omitempty"`
}

func (v *triggerView) Validate() error { return v.source.Validate() }

func runTrigger(text string, args []string, stdout, stderr io.Writer) error {
	if len(args) != 0 {
		return errors.New("give a trigger or a file, not both")
	}
	view, err := viewTrigger(strings.TrimSpace(text))
	if err != nil {
		return err
	}
	return report(view, stdout, stderr)
}

func viewTrigger(text string) (*triggerView, error) {
	t, err := trigger.Parse(text)
	if err != nil {
		return nil, err
	}
	return &triggerView{
		Locator:   t.Locator,
		MediaTime: present(t.HasMediaTime, t.MediaTime.Milliseconds()),
		ContentID: t.ContentID,
		Event: present(t.HasEvent, eventView{
			AppID:   t.Event.AppID,
			EventID: t.Event.EventID,
			DataID:  present(t.Event.HasData, t.Event.DataID),
			Time:    present(t.HasEventTime, t.EventTime.Milliseconds()),
		}),
		Version: present(t.HasVersion, t.Version),
		Spread:  present(t.HasSpread, int64(t.Spread/time.Second)),
		Other:   t.Other,
		source:  t,
	}, nil
}

func present[T any](has bool, value T) *T {
	if !has {
		return nil
	}
	return &value
}
