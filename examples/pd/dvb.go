package main

import (
	"cmp"
	"context"
	"errors"
	"net"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/dvbcss"
)

// noService is the content ID until a service is set. Without an ID there would
// be no timeline to follow.
const noService = "tag:secondscreen,2026:no-service"

// startDVB offers the service and playback state to DVB companions.
func (r *receiver) startDVB(ctx context.Context, p *platform) (err error) {
	r.dvb, err = dvbcss.NewTV(dvbcss.Config{
		Host:        p.host,
		Model:       model,
		UUID:        stableUUID(p.uuid + " DVB"),
		App2AppURL:  pd.App2AppPath,
		UserAgent:   "HbbTV/1.4.1 (; secondscreen; " + model + "; 1; 1; ;)",
		LaunchHbbTV: r.launchHbbTV(p),
	})
	if err != nil {
		return err
	}

	changes := r.tv.Watch(ctx)
	p.background("following playback", func() error {
		for state := range changes.All() {
			if err := r.present(state.Service); err != nil && !errors.Is(err, net.ErrClosed) {
				p.log.Warn("DVB companions were not told", "err", err)
			}
		}
		return changes.Err()
	})
	return nil
}

func (r *receiver) present(service string) error {
	// A service that is no URI is reported, and shown to companions as none.
	refused := r.dvb.SetContent(dvbcss.Content{ID: cmp.Or(service, noService)})
	if refused != nil {
		refused = errors.Join(refused, r.dvb.SetContent(dvbcss.Content{ID: noService}))
	}
	playback := r.tv.Playback()
	t := dvbcss.Timeline{Position: playback.Position}
	if playback.State == a338.Playing {
		t.Speed = playback.Rate
	}
	return errors.Join(refused, r.dvb.SetTimeline(t))
}
