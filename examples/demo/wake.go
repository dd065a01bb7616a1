package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/cd"
)

// The broadcast goes on for this long after the app is closed again.
const (
	repeats        = 10
	repeatInterval = 150 * time.Millisecond
)

func (d *demo) wakeClosedApp(ctx context.Context) error {
	table, err := d.broadcastAlert()
	if err = errors.Join(err, d.phone.Close()); err != nil {
		return err
	}
	d.tv.ClearAlerts()
	cfg := &cd.Config{Network: d.network, Launch: &a338.Launch{Apps: []a338.App{{URL: "https://example.com/alerts"}}}}
	app, err := cd.Dial(ctx, d.found, cfg)
	if err != nil {
		return err
	}
	_, err = app.ActiveAlerts(ctx)
	if err = errors.Join(err, app.Close()); err != nil {
		return err
	}
	d.say("phone", "the app asked to be launched for alerts, and was closed")

	if err := d.tv.PublishLLS(table); err != nil {
		return err
	}
	d.say("TV", "the tuner gives an LLS table of %d bytes: % x ...", len(table), table[:8])
	select {
	case launch := <-d.launches:
		d.say("phone", "the launcher starts %s", launch.Apps[0].URL)
	case <-ctx.Done():
		return ctx.Err()
	}
	shown, err := d.runApp(ctx, cfg)
	if err != nil {
		return err
	}
	d.say("phone", "the viewer closes the app")
	if err := d.repeatBroadcast(ctx, table); err != nil {
		return err
	}
	d.say("phone", "woken exactly once, for %q", shown.EventDesc.Pick("en"))
	return nil
}

// runApp is the launched application. It ends when it has shown an alert.
func (d *demo) runApp(ctx context.Context, cfg *cd.Config) (cd.ActiveAlert, error) {
	app, err := cd.Dial(ctx, d.found, cfg)
	if err != nil {
		return cd.ActiveAlert{}, err
	}
	defer app.Close()
	active, err := app.ActiveAlerts(ctx)
	if err != nil {
		return cd.ActiveAlert{}, err
	}
	for alerts := range active.All() {
		for _, alert := range alerts {
			d.say("phone", "the app shows %q: %s", alert.EventDesc.Pick("en"), alert.Text.Pick("en"))
		}
		if len(alerts) > 0 {
			return alerts[0], nil
		}
	}
	return cd.ActiveAlert{}, cmp.Or(active.Err(), errors.New("the app got no alert"))
}

// repeatBroadcast gives the TV the same table again and again, as a tuner does,
// and fails if the app is launched.
func (d *demo) repeatBroadcast(ctx context.Context, table []byte) error {
	for range repeats {
		if err := d.tv.PublishLLS(table); err != nil {
			return err
		}
		select {
		case <-d.launches:
			return errors.New("the app was launched a second time")
		case <-time.After(repeatInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	d.say("TV", "the broadcast repeats the table %d times", repeats)
	return nil
}

// broadcastAlert returns the demo's alert as an LLS table, or the sample if an
// app would have nothing to show.
func (d *demo) broadcastAlert() ([]byte, error) {
	data, err := packLLS(d.alert)
	if err != nil {
		return nil, err
	}
	var tracker aeat.Tracker
	table, _, err := aeat.ParseLLS(data)
	if err == nil {
		err = tracker.Add(table, time.Now())
	}
	if len(tracker.Active(time.Now().Add(timeLimit))) == 0 {
		d.say("TV", "the sample takes the place of the given table: %v", cmp.Or(err, errors.New("it has no alert in force")))
		return packLLS(sampleAlert)
	}
	return data, nil
}

// packLLS does the broadcaster's part (A/331 6.2), and leaves the XML as it is.
func packLLS(xml []byte) ([]byte, error) {
	const tableID, group, otherGroups, version = 4, 0, 0, 1
	table := bytes.NewBuffer([]byte{tableID, group, otherGroups, version})
	packer := gzip.NewWriter(table)
	_, err := packer.Write(xml)
	if err = errors.Join(err, packer.Close()); err != nil {
		return nil, fmt.Errorf("packing the alert: %w", err)
	}
	return table.Bytes(), nil
}
