package main

import (
	"context"
	"errors"
	"net/netip"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// group is SSDP's address on another port, so that the demo meets no other TV
// or phone that runs on this machine.
var group = netip.MustParseAddrPort("239.255.255.250:19338")

const newsService = "tag:example.com,2026:news"

func (d *demo) startTV(ctx context.Context) (err error) {
	if d.network, err = cli.Loopback(); err != nil {
		return err
	}
	d.network.Groups = []netip.AddrPort{group}
	if d.tv, err = pd.New(pd.Config{Name: "Living room", Network: d.network}); err != nil {
		return err
	}
	d.keep(d.tv)
	go d.background(ctx, d.tv.Run)
	d.tv.SetService(newsService)
	d.say("TV", "advertising over SSDP on %s, showing %s", d.network.Interfaces[0], newsService)
	return nil
}

func (d *demo) findTV(ctx context.Context) (err error) {
	if d.found, err = cd.FindFirst(ctx, &cd.Config{Network: d.network}); err != nil {
		return err
	}
	d.say("phone", "found %q at %s", d.found.Name, d.found.Location)
	if d.phone, err = cd.Dial(ctx, d.found, nil); err != nil {
		return err
	}
	d.keep(d.phone)
	service, err := d.phone.QueryService(ctx)
	if err != nil {
		return err
	}
	d.say("phone", "connected to %s; the TV shows %s", d.found.WSURL, service)
	return nil
}

func (d *demo) deliverAlert(ctx context.Context) error {
	alerts, err := d.phone.Alerts(ctx)
	if err != nil {
		return err
	}
	defer alerts.Close()
	d.say("phone", "subscribed to alerts")

	if err := d.tv.PublishAlerts(d.alert); err != nil {
		return err
	}
	d.say("TV", "the broadcast carries an alert table of %d bytes", len(d.alert))

	table, err := alerts.Next(ctx)
	if err = errors.Join(err, table.Err); err != nil {
		return err
	}
	for _, alert := range table.Alerts {
		d.say("phone", "%s (%s from %s, priority %d)", alert.EventDesc.Pick("en"), alert.Type, alert.Issuer, alert.Priority)
		for _, text := range alert.Text {
			d.say("phone", "[%s] %s", text.Lang, text.Value)
		}
	}
	return nil
}
