// Command triggerserver serves live triggers from a feed in NATS JetStream, and
// publishes to it. Run it with -h for the flags.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
)

const usage = `usage: triggerserver [flags] serve
       triggerserver [flags] publish TRIGGER
       triggerserver [flags] reset

serve offers the feed at /live (streaming), /live/long and /live/short, until it
is interrupted. /healthy answers 200 while the feed is up to date. reset forgets
every trigger, so that Media Time may start again.

Flags:`

// options are the values of the flags.
type options struct {
	urls, creds, listen string
	feed                natsfeed.Config
	at                  *time.Duration
}

// A command is what the arguments ask to have done with the feed.
type command func(context.Context, *natsfeed.Feed) error

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the program at once.
	if err := run(ctx, flag.CommandLine, os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, flags *flag.FlagSet, args []string, out io.Writer) error {
	var opts options
	opts.define(flags)
	version := flags.Bool("version", false, "print the version and exit")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if *version {
		return printVersion(out)
	}
	opts.feed.Logger = slog.New(slog.NewTextHandler(flags.Output(), nil))
	do, err := opts.command(flags.Args(), out)
	if err != nil {
		return err
	}
	connect := []nats.Option{nats.MaxReconnects(-1), nats.RetryOnFailedConnect(true)}
	if opts.creds != "" {
		connect = append(connect, nats.UserCredentials(opts.creds))
	}
	conn, err := nats.Connect(opts.urls, connect...)
	if err != nil {
		return err
	}
	defer conn.Close()
	feed, err := natsfeed.Open(ctx, conn, &opts.feed)
	if errors.Is(err, context.Canceled) && flags.Arg(0) == "serve" {
		return nil // An interrupt is how a server ends, even before it is ready.
	} else if err != nil {
		return err
	}
	defer feed.Close()
	return do(ctx, feed)
}

func (o *options) define(flags *flag.FlagSet) {
	flags.StringVar(&o.urls, "nats", nats.DefaultURL, "`URLs` of NATS nodes, separated by commas")
	flags.StringVar(&o.creds, "creds", "", "NATS credentials `file`")
	flags.StringVar(&o.listen, "listen", "127.0.0.1:0", "`address` to serve HTTP on")
	flags.StringVar(&o.feed.Name, "feed", "live", "`name` of the feed")
	flags.IntVar(&o.feed.Replicas, "replicas", 3, "`number` of nodes that keep a new feed")
	flags.Func("at", "Media `time` at which to publish, such as 90s (default at once)", func(text string) error {
		at, err := time.ParseDuration(text)
		o.at = &at
		return err
	})
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), usage)
		flags.PrintDefaults()
	}
}

func (o *options) command(args []string, out io.Writer) (command, error) {
	switch {
	case len(args) == 1 && args[0] == "serve":
		return func(ctx context.Context, feed *natsfeed.Feed) error { return o.serve(ctx, feed, out) }, nil
	case len(args) == 1 && args[0] == "reset":
		return func(ctx context.Context, feed *natsfeed.Feed) error { return feed.Reset(ctx) }, nil
	case len(args) == 2 && args[0] == "publish":
		t, err := trigger.Parse(args[1])
		return func(ctx context.Context, feed *natsfeed.Feed) error {
			if o.at != nil {
				return feed.PublishAt(ctx, *o.at, t)
			}
			return feed.Publish(ctx, t)
		}, err
	}
	return nil, errors.New("want serve, publish TRIGGER or reset, after any flags; see -h")
}

func (o *options) serve(ctx context.Context, feed live.Feed, out io.Writer) error {
	mux := http.NewServeMux()
	for path, mode := range map[string]live.Mode{"/live": live.Streaming, "/live/long": live.LongPolling, "/live/short": live.ShortPolling} {
		server, err := live.NewServer(live.Config{Feed: feed, Mode: mode, Logger: o.feed.Logger})
		if err != nil {
			return err
		}
		defer server.Close()
		mux.Handle(path, server)
	}
	mux.HandleFunc("GET /healthy", func(w http.ResponseWriter, r *http.Request) {
		if _, _, err := feed.Read(r.Context(), live.Cursor{}); err != nil {
			http.Error(w, "the feed is out of date", http.StatusServiceUnavailable)
		}
	})
	listener, err := net.Listen("tcp", o.listen)
	if err != nil {
		return err
	}
	web := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10}
	defer web.Close()
	defer context.AfterFunc(ctx, func() { web.Close() })()
	fmt.Fprintf(out, "live: http://%s/live\nready\n", listener.Addr())
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func printVersion(out io.Writer) error {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return errors.New("this program was built without a version")
	}
	_, err := fmt.Fprintln(out, "triggerserver", info.Main.Version, info.GoVersion, runtime.GOOS+"/"+runtime.GOARCH)
	return err
}
