package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
)

// patience is how long the program looks for a TV before it says what to check.
const patience = 3 * time.Second

var errNoAnswer = errors.New("no TV yet")

// await waits for the TV at -location, or else for the first that answers a search.
// It takes one standard's configuration, FindFirst and Describe.
func await[Config, Device any](
	ctx context.Context, opts options, out *printer, cfg *Config,
	first func(context.Context, *Config) (Device, error),
	describe func(context.Context, string, *Config) (Device, error),
) (Device, error) {
	if opts.location != "" {
		return awaitLocation(ctx, opts, out, cfg, describe)
	}
	// Only a search that has ended tells which devices it passed over, and why.
	brief, cancel := context.WithTimeoutCause(ctx, patience, errNoAnswer)
	defer cancel()
	dev, err := first(brief, cfg)
	if !errors.Is(err, errNoAnswer) {
		return dev, err
	}
	_, details, _ := strings.Cut(err.Error(), errNoAnswer.Error())
	out.stillLooking(opts, details)
	return first(ctx, cfg)
}

// awaitLocation asks at -location until a TV is there, and reports each new failure.
func awaitLocation[Config, Device any](
	ctx context.Context, opts options, out *printer, cfg *Config,
	describe func(context.Context, string, *Config) (Device, error),
) (Device, error) {
	defer out.stillLookingSoon(opts).Stop()
	for reported := ""; ; pause(ctx) {
		dev, err := describe(ctx, opts.location, cfg)
		if err == nil || ctx.Err() != nil {
			return dev, ctx.Err()
		}
		if err.Error() != reported {
			reported = err.Error()
			out.print("error", reported, nil)
		}
	}
}

// stillLookingSoon calls stillLooking unless the timer is stopped in time.
func (p *printer) stillLookingSoon(opts options) *time.Timer {
	return time.AfterFunc(patience, func() { p.stillLooking(opts, "") })
}

func (p *printer) stillLooking(opts options, details string) {
	p.print("waiting", fmt.Sprintf("still looking for a TV %s%s. %s", opts.where(), details, opts.advice()), nil)
}

// where says where the program looks.
func (o options) where() string {
	switch {
	case o.location != "":
		return "at " + o.location
	case len(o.network.Interfaces) == 0:
		return "on every interface"
	}
	return "on " + strings.Join(o.network.Interfaces, ", ")
}

// advice says what to check when no TV is found there.
func (o options) advice() string {
	switch {
	case o.location != "":
		return "Check that the TV is on, that its port has not changed, and that this is the description for your -proto."
	case o.loopback:
		return "That is this machine alone: start examples/pd here, or give -iface all for the home network."
	}
	return "Check that the TV is on and on this network, and that no firewall or guest Wi-Fi drops multicast " +
		"to UDP port 1900. -location URL needs no multicast, and -trace shows what arrives."
}
