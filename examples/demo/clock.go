package main

import (
	"context"
	"errors"
	"time"

	"github.com/secondscreen/secondscreen/dvbcss"
)

func (d *demo) keepTime(ctx context.Context) error {
	const start, cue = 10 * time.Minute, 10*time.Minute + 500*time.Millisecond
	tv, err := dvbcss.NewTV(dvbcss.Config{Name: "Living room", Network: d.network})
	if err != nil {
		return err
	}
	d.keep(tv)
	go d.background(ctx, tv.Run)
	err = errors.Join(tv.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"}), tv.SetTimeline(dvbcss.Timeline{Position: start}))
	if err != nil {
		return err
	}

	found, err := dvbcss.FindFirst(ctx, &dvbcss.ClientConfig{Network: d.network})
	if err != nil {
		return err
	}
	phone, err := dvbcss.Dial(ctx, found, nil)
	if err != nil {
		return err
	}
	defer phone.Close()
	d.say("phone", "shares the TV's clock, and sees that it shows %s", phone.State().ContentID)

	if err := tv.SetTimeline(dvbcss.Timeline{Position: start, Speed: 1}); err != nil {
		return err
	}
	d.say("TV", "plays from %v", start)
	if err := phone.WaitUntil(ctx, cue); err != nil {
		return err
	}
	at, err := phone.Position()
	if err != nil {
		return err
	}
	d.say("phone", "woken for %v; the TV is at %v ± %v", cue, at.Time.Round(time.Microsecond), at.Bound.Round(time.Microsecond))
	return nil
}
