// Conform checks any A/338 Primary Device against the standard. It reports
// pass, fail or skipped for each requirement, and exits 1 on any failure.
//
// Usage:
//
//	conform [-iface I] [-location URL] [-broadcaster URL] [-prompt] [-json | -junit] [-v] [-timeout D]
//
// It checks every receiver that answers a search, or the one at -location.
// With -location, the checks of SSDP are made only if -iface is given too.
// Select a service and raise an alert first, so that fewer checks are skipped.
//
// The checks of notifications and of automatic launch need the receiver to act.
// With -prompt, it asks for each act on standard error and waits for a line on
// standard input; the end of input skips the rest. Those of the broadcaster
// application's methods and of the relay need -broadcaster. Both flags need
// -location, and for launching and the relay -iface too.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

var errFaults = errors.New("some checks failed")

type options struct {
	config               a338test.Config
	json, junit, verbose bool
	prompt               bool
}

func main() {
	var opts options
	network := cli.IfaceFlag(flag.CommandLine)
	flag.StringVar(&opts.config.Location, "location", "", "check only the receiver whose description is at this `URL`; SSDP is skipped unless -iface is given")
	flag.DurationVar(&opts.config.Timeout, "timeout", 5*time.Second, "the time allowed for each check")
	flag.BoolVar(&opts.json, "json", false, "print a JSON object for each receiver, with every message")
	flag.BoolVar(&opts.junit, "junit", false, "print a JUnit XML document, with every message")
	flag.BoolVar(&opts.prompt, "prompt", false, "ask the operator to make the receiver act, to check notifications and automatic launch; needs -location")
	flag.StringVar(&opts.config.BroadcasterURL, "broadcaster", "", "the broadcaster application's `wsURL`, to check launching and the relay; needs -location and -iface")
	flag.BoolVar(&opts.verbose, "v", false, "show the messages of every check, not just of those that fail")
	cli.VersionFlag(flag.CommandLine)
	flag.Parse()
	opts.config.NoSearch = opts.config.Location != ""
	flag.Visit(func(f *flag.Flag) {
		if f.Name == "iface" {
			opts.config.NoSearch = false
		}
	})

	cli.Main(func(ctx context.Context) (err error) {
		if flag.NArg() > 0 {
			return fmt.Errorf("unexpected argument %q", flag.Arg(0))
		}
		if opts.config.Network, err = network(); err != nil {
			return err
		}
		return run(ctx, opts, os.Stdin, os.Stdout, os.Stderr)
	})
}

func run(ctx context.Context, opts options, in io.Reader, out, prompts io.Writer) error {
	switch {
	case opts.json && opts.junit:
		return errors.New("give -json or -junit, not both")
	case opts.config.Location == "" && (opts.prompt || opts.config.BroadcasterURL != ""):
		return errors.New("-prompt and -broadcaster need -location")
	}
	if opts.prompt {
		o := newOperator(ctx, in, prompts)
		o.takeHooks(&opts.config)
		_ = o.ask(ctx, "Select a service and raise an alert") // Without them, some checks are skipped.
	}
	reports, err := a338test.Check(ctx, &opts.config)
	if errors.Is(err, a338test.ErrNotFound) {
		return fmt.Errorf("%w: name its network with -iface, or give -location", err)
	} else if err != nil {
		return err
	}
	if err := write(out, reports, opts); err != nil {
		return err
	}
	if slices.ContainsFunc(reports, a338test.Report.Failed) {
		return errFaults
	}
	return nil
}

func write(out io.Writer, reports []a338test.Report, opts options) (err error) {
	if opts.junit {
		return writeJUnit(out, reports)
	}
	for _, report := range reports {
		if opts.json {
			err = json.NewEncoder(out).Encode(report)
		} else {
			_, err = io.WriteString(out, format(report, opts.verbose))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func format(report a338test.Report, verbose bool) string {
	var b strings.Builder
	fmt.Fprintf(&b, "receiver: %s\n", cli.Text(report.Location))
	count := make(map[a338test.Status]int)
	for _, r := range report.Results {
		count[r.Status]++
		fmt.Fprintf(&b, "%-7s  %-7s  %-21s  %s\n", r.Status, r.Clause, r.Name, r.Requirement)
		if r.Reason != "" {
			fmt.Fprintf(&b, "         %s\n", cli.Text(r.Reason))
		}
		if verbose || r.Status == a338test.Fail {
			for _, m := range r.Messages {
				formatMessage(&b, m)
			}
		}
	}
	fmt.Fprintf(&b, "%d passed, %d failed, %d skipped\n", count[a338test.Pass], count[a338test.Fail], count[a338test.Skipped])
	return b.String()
}

func formatMessage(b *strings.Builder, m a338test.Message) {
	arrow := "<-"
	if m.Sent {
		arrow = "->"
	}
	for line := range strings.Lines(strings.TrimSpace(m.Text)) {
		fmt.Fprintf(b, "         %s %s\n", arrow, cli.Text(strings.TrimRight(line, "\r\n")))
	}
}
