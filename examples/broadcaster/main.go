// Command broadcaster serves a folder of A/105 tables and a feed of live
// triggers. It prints its addresses, then "ready", and then publishes one
// trigger a line from standard input, answering "ok" or "error: cause". It runs
// until it is interrupted. Run it with -h for the flags.
//
// "broadcaster insert" instead writes triggers into a transport stream file.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
	"github.com/secondscreen/secondscreen/trigger/live"
)

const usage = `usage: broadcaster [flags]
       broadcaster insert [flags] INPUT OUTPUT

Serves tables and live triggers. Each line of standard input is a trigger to
publish. After one with a Media Time (m=), triggers are issued on that clock,
and each receiver gets them when it reaches their time.

In the folder of tables, NAME.xml is the TPT at /NAME. NAME.amt.xml and
NAME.urls.xml, if present, go with it. NAME.pdi.xml is the PDI table at
/NAME.pdi. Other files are served as they are.

"broadcaster insert" writes triggers into a transport stream; it has its own -h.

Flags:`

// options are the values of the flags.
type options struct {
	listen, tables string
	reports        string
	pollPeriod     time.Duration
	decimal        bool
}

func main() {
	cli.Main(func(ctx context.Context) error {
		if len(os.Args) > 1 && os.Args[1] == "insert" {
			job, err := parseInsertion(flag.CommandLine, os.Args[2:])
			if err != nil {
				return err
			}
			return job.run(ctx, os.Stdout, os.Stderr)
		}
		opts, err := parseFlags(flag.CommandLine, os.Args[1:])
		if err != nil {
			return err
		}
		return run(ctx, opts, os.Stdin, os.Stdout)
	})
}

func parseFlags(flags *flag.FlagSet, args []string) (opts options, err error) {
	flags.StringVar(&opts.listen, "listen", "127.0.0.1:0", "`address` to serve HTTP on")
	flags.StringVar(&opts.tables, "tables", "", "`folder` of tables and applications to serve")
	flags.StringVar(&opts.reports, "reports", "", "`folder` in which to keep the usage reports sent to /usage, as JSON")
	flags.DurationVar(&opts.pollPeriod, "poll", 5*time.Second, "`period` of short polling, in whole seconds")
	flags.BoolVar(&opts.decimal, "decimal", false, "read ?mt= as decimal, not hexadecimal")
	cli.VersionFlag(flags)
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), usage)
		flags.PrintDefaults()
	}
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if flags.NArg() > 0 {
		return opts, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	}
	return opts, nil
}

// endpoints offer the one feed in each mode.
var endpoints = []struct {
	name, path string
	mode       live.Mode
}{
	{"live", "/live", live.Streaming},
	{"long polling", "/live/long", live.LongPolling},
	{"short polling", "/live/short", live.ShortPolling},
}

func run(ctx context.Context, opts options, in io.Reader, out io.Writer) error {
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	mux := http.NewServeMux()
	if opts.tables != "" {
		root, err := os.OpenRoot(opts.tables)
		if err != nil {
			return fmt.Errorf("-tables: %w", err)
		}
		defer root.Close()
		mux.Handle("/", tables{root.FS(), log})
	}
	if err := collectReports(mux, opts.reports, log); err != nil {
		return err
	}
	feed := live.NewMemoryFeed(live.MemoryFeedConfig{})
	for _, e := range endpoints {
		server, err := live.NewServer(live.Config{
			Feed: feed, Mode: e.mode, PollPeriod: opts.pollPeriod, DecimalMediaTime: opts.decimal, Logger: log,
		})
		if err != nil {
			return fmt.Errorf("-poll: %w", err)
		}
		defer server.Close()
		mux.Handle(e.path, server)
	}

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", opts.listen)
	if err != nil {
		return fmt.Errorf("-listen: %w", err)
	}
	base := "http://" + listener.Addr().String()
	if opts.tables != "" {
		fmt.Fprintln(out, "tables:", base+"/")
	}
	for _, e := range endpoints {
		fmt.Fprintf(out, "%s: %s\n", e.name, base+e.path)
	}
	if opts.reports != "" {
		fmt.Fprintln(out, "usage:", base+"/usage")
	}
	fmt.Fprintln(out, "ready")
	go cli.Obey(ctx, in, out, (&playout{feed: feed}).publish)

	server := &http.Server{
		Handler:           mux,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second, // for a request to arrive; it does not end a long poll
		IdleTimeout:       5 * time.Minute,
		MaxHeaderBytes:    64 << 10,
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	defer server.Close()
	if err := server.Serve(listener); ctx.Err() == nil {
		return err
	}
	return nil
}
