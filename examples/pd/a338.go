package main

import (
	"context"
	"fmt"
	"os"

	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/dvbcss"
)

const (
	model    = "Simulated receiver"
	pagePath = "/companion/"
)

// startA338 offers both editions of A/338, and the page that speaks the later.
func (r *receiver) startA338(ctx context.Context, p *platform) (err error) {
	cfg := pd.Config{Name: p.name, UUID: p.uuid, Model: model, Store: p.store, Network: p.network, Logger: p.log}
	cfg.Apps = map[string]dial.App{dvbcss.HbbTVAppName: r.hbbTV()}
	if p.media != "" {
		root, err := os.OpenRoot(p.media)
		if err != nil {
			return fmt.Errorf("-media: %w", err)
		}
		p.keep(root)
		cfg.Media = root.FS()
	}
	if r.tv, err = pd.New(cfg); err != nil {
		return err
	}
	p.keep(r.tv)
	p.uuid = r.tv.Config().UUID
	p.background("tracking launchers", func() error { return r.tv.Launchers().Run(ctx) })

	bothEditions := cs2015.NewServer(r.tv, cs2015.Config{NoMulticast: p.tls, Logger: p.log})
	p.keep(bothEditions)
	p.mux.Handle("/", bothEditions)
	p.mux.Handle(pagePath, pageHandler())
	p.ads = append(p.ads, bothEditions.Advertisements()...)
	return nil
}
