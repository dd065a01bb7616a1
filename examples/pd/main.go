// Command pd is a simulated receiver. It prints where it can be found, then
// "ready", and then obeys one command a line on standard input, answering "ok"
// or "error: cause". What its A/105 engine does goes to standard error. It runs
// until "quit" or an interrupt. Run it with -h for the flags and the commands.
package main

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// options are the values of the flags.
type options struct {
	network            discovery.Network
	listen, name, uuid string
	state, media       string
	tls, internet, ask bool
	trace              bool
}

func main() {
	cli.Main(func(ctx context.Context) error {
		opts, err := parseFlags(flag.CommandLine, os.Args[1:])
		if err != nil {
			return err
		}
		return run(ctx, opts, os.Stdin, os.Stdout, os.Stderr)
	})
}

func parseFlags(flags *flag.FlagSet, args []string) (opts options, err error) {
	network := cli.IfaceFlag(flags)
	flags.StringVar(&opts.listen, "listen", "", "`address` to serve HTTP on (default a free port on -iface)")
	flags.StringVar(&opts.name, "name", "Simulated TV", "`name` that companions show")
	flags.StringVar(&opts.uuid, "uuid", "", "device `UUID` (default the one in -state, or derived from -name)")
	flags.StringVar(&opts.state, "state", "", "`folder` that keeps the UUID, the key, the launch registrations, and what the viewer answers and saves")
	flags.StringVar(&opts.media, "media", "", "`folder` of the broadcast's files, such as an alert's rich media")
	flags.BoolVar(&opts.tls, "tls", false, "speak https and wss with a self-signed certificate, and print its pin")
	flags.BoolVar(&opts.internet, "internet", false, "fetch the tables and applications that triggers name from the Internet too")
	flags.BoolVar(&opts.ask, "ask", false, "ask on standard error before a new companion is admitted, or starts an HbbTV application")
	flags.BoolVar(&opts.trace, "trace", false, cli.TraceUsage)
	cli.VersionFlag(flags)
	flags.Usage = func() {
		fmt.Fprintln(flags.Output(), "usage: pd [flags]\n\nA simulated receiver.\n\nFlags:")
		flags.PrintDefaults()
		fmt.Fprintln(flags.Output(), "\nCommands, one a line on standard input:")
		new(receiver).console(nil).printHelp(flags.Output())
	}
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if flags.NArg() > 0 {
		return opts, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	}
	if opts.uuid == "" && opts.state == "" {
		host, _ := os.Hostname() // Without one, the name alone will do.
		opts.uuid = stableUUID(host + "\x00" + opts.name)
	}
	opts.network, err = network()
	return opts, err
}

// stableUUID returns the same UUID (of version 8) on each run, so that
// companions know the receiver again after a restart.
func stableUUID(name string) string {
	b := sha256.Sum256([]byte(name))
	b[6] = b[6]&0x0f | 0x80
	b[8] = b[8]&0x3f | 0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}
