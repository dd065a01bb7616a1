package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
)

// A listedTV is one box, which may have a device for each standard.
type listedTV struct {
	Name      string     `json:"name"`
	Box       string     `json:"box"`
	Standards []standard `json:"standards"`
}

// A standard is one device of a TV, with the flags that reach it.
type standard struct {
	Proto    string `json:"proto"`
	Location string `json:"location"`
	UDN      string `json:"udn"`
	Error    string `json:"error,omitempty"` // why it cannot be used
}

// list prints one line for each TV. Both editions of A/338 are listed as "a338":
// to tell them apart it would have to use the TV, which may prompt the viewer.
func list(ctx context.Context, opts options, out *printer) error {
	protos := [...]string{"a338", "a105", "dvbcss"}
	var (
		found [len(protos)][]discovery.Device
		errs  [len(protos)]error
		wg    sync.WaitGroup
	)
	wg.Go(func() {
		found[0], errs[0] = survey(ctx, opts.location, opts.a338(), cd.Find, cd.Describe,
			func(d cd.Device) discovery.Device { return d.Device })
	})
	wg.Go(func() {
		found[1], errs[1] = survey(ctx, opts.location, opts.a105(), screen.Find, screen.Describe,
			func(d discovery.Device) discovery.Device { return d })
	})
	wg.Go(func() {
		found[2], errs[2] = survey(ctx, opts.location, opts.dvb(), dvbcss.Find, dvbcss.Describe,
			func(d dvbcss.Device) discovery.Device { return d.Device })
	})
	wg.Wait()

	var tvs []listedTV
	for i, devices := range found {
		for _, dev := range devices {
			tvs = addDevice(tvs, protos[i], dev)
		}
	}
	slices.SortFunc(tvs, func(a, b listedTV) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Box, b.Box)) })
	for _, tv := range tvs {
		out.print("tv", tv.String(), tv)
	}

	switch err := cmp.Or(ctx.Err(), cmp.Or(errs[:]...)); {
	case len(tvs) == 0 && err == nil:
		return errors.New("no TV answered " + opts.where() + ". " + opts.advice())
	case len(tvs) > 0 && opts.location != "":
		return nil // One description need not serve every standard.
	default:
		return err
	}
}

// survey returns one standard's devices: that at location, or else all that
// answer a search.
func survey[Config, Device any](
	ctx context.Context, location string, cfg *Config,
	find func(context.Context, *Config) (*secondscreen.Stream[Device], error),
	describe func(context.Context, string, *Config) (Device, error),
	plain func(Device) discovery.Device,
) (devices []discovery.Device, _ error) {
	if location != "" {
		dev, err := describe(ctx, location, cfg)
		if err != nil {
			return nil, err
		}
		return []discovery.Device{plain(dev)}, nil
	}
	found, err := find(ctx, cfg)
	if err != nil {
		return nil, err
	}
	for dev := range found.All() {
		devices = append(devices, plain(dev))
	}
	return devices, found.Err()
}

// addDevice adds dev to the TV that has its box, or else as a new TV.
func addDevice(tvs []listedTV, proto string, dev discovery.Device) []listedTV {
	s := standard{Proto: proto, Location: dev.Location, UDN: dev.UDN}
	if dev.Err != nil {
		s.Error = dev.Err.Error()
	}
	i := slices.IndexFunc(tvs, func(tv listedTV) bool { return tv.Box == dev.Box })
	if i < 0 {
		return append(tvs, listedTV{Name: cmp.Or(dev.Name, dev.UDN), Box: dev.Box, Standards: []standard{s}})
	}
	tvs[i].Standards = append(tvs[i].Standards, s)
	return tvs
}

func (tv listedTV) String() string {
	var parts []string
	for _, s := range tv.Standards {
		part := s.Proto + " at " + s.Location
		if s.Error != "" {
			part += fmt.Sprintf(" (unusable: %s)", s.Error)
		}
		parts = append(parts, part)
	}
	return tv.Name + ": " + strings.Join(parts, ", ")
}
