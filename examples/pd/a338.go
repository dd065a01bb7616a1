package main

import (
	"context"
	"fmt"
	"os"

	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
)

const (
	model    = "Simulated receiver"
	pagePath = "/companion/"
)

// startA338 offers both editions of A/338, and the page that speaks the later.
func (r *receiver) startA338(_ context.Context, p *platform) (err error) {
	cfg := pd.Config{Host: p.host, UUID: p.uuid, Model: model}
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
	p.uuid = r.tv.Config().UUID
	r.candidate = cs2015.NewServer(r.tv, cs2015.Config{NoMulticast: p.tls, Logger: p.log}) // It joins the device's host.
	return p.host.Handle(pagePath, pageHandler())
}
