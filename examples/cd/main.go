// Cd is a companion: it finds a TV, connects, and prints what it learns and
// each change, one line each. It outlives a restart of the TV.
//
// Usage:
//
//	cd [-iface I] [-proto P] [-launcher] [-state DIR] [-json] [-event SCHEME]... [-location URL] [-trace]
//	cd -list [-iface I] [-json] [-location URL] [-trace]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// options holds what the command line says to every protocol.
type options struct {
	network  discovery.Network
	loopback bool         // whether network is only this machine, for want of -iface
	location string       // of the TV's description, if there is to be no search
	log      *slog.Logger // nil without -trace
	schemes  []string     // of the event streams to follow
	launcher bool         // whether a CD Launcher runs too
	state    string       // the folder that keeps the launcher's identity, if any
}

func (o options) a338() *cd.Config { return &cd.Config{Network: o.network, Logger: o.log} }

func (o options) a105() *screen.ClientConfig {
	return &screen.ClientConfig{Network: o.network, Logger: o.log}
}

func (o options) dvb() *dvbcss.ClientConfig {
	return &dvbcss.ClientConfig{Network: o.network, Logger: o.log}
}

// A protocol finds a TV that speaks it and reports on that TV until ctx ends.
type protocol func(ctx context.Context, opts options, out *printer) error

var protocols = map[string]protocol{
	"a105":      followA105,
	"a338":      followA338,
	"a338-2015": followCS2015,
	"dvbcss":    followDVB,
}

func main() {
	network := cli.IfaceFlag(flag.CommandLine)
	proto := flag.String("proto", "a338", "the `protocol` to speak: "+protocolNames())
	asJSON := flag.Bool("json", false, "print each line as a JSON object")
	var opts options
	flag.BoolVar(&opts.launcher, "launcher", false, "also be a CD Launcher, and ask to be launched for alerts")
	flag.StringVar(&opts.state, "state", "", "with -launcher, keep its identity in this `folder`, so that a TV knows it at any address")
	flag.Func("event", "also follow the event stream with this `scheme`; may be repeated", func(scheme string) error {
		opts.schemes = append(opts.schemes, scheme)
		return nil
	})
	listOnly := flag.Bool("list", false, "print one line for each TV, with its standards, and exit")
	flag.Func("location", "use the TV whose description is at this `URL`, without searching", func(s string) error {
		if u, err := url.Parse(s); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return errors.New("not an http or https URL")
		}
		opts.location = s
		return nil
	})
	trace := flag.Bool("trace", false, cli.TraceUsage)
	cli.VersionFlag(flag.CommandLine)
	flag.Parse()

	cli.Main(func(ctx context.Context) error {
		if flag.NArg() > 0 {
			return fmt.Errorf("unexpected argument %q", flag.Arg(0))
		}
		var err error
		if opts.network, err = network(); err != nil {
			return err
		}
		opts.loopback = flag.Lookup("iface").Value.String() == ""
		if *trace {
			opts.log = cli.Tracer(os.Stderr)
		}
		out := &printer{w: os.Stdout, json: *asJSON}
		if *listOnly {
			return list(ctx, opts, out)
		}
		return run(ctx, *proto, opts, out)
	})
}

func run(ctx context.Context, proto string, opts options, out *printer) error {
	follow, ok := protocols[proto]
	if !ok {
		return fmt.Errorf("unknown protocol %q: choose from %s", proto, protocolNames())
	}
	if !opts.launcher {
		return follow(ctx, opts, out)
	}
	// Whichever of the two fails ends the other.
	ctx, stop := context.WithCancel(ctx)
	launcherErr := make(chan error)
	go func() {
		err := runLauncher(ctx, opts, out)
		stop()
		launcherErr <- err
	}()
	err := follow(ctx, opts, out)
	stop()
	return cmp.Or(<-launcherErr, err)
}

func protocolNames() string {
	return strings.Join(slices.Sorted(maps.Keys(protocols)), ", ")
}
