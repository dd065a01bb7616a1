// Demo plays a TV and a phone in one process, over real sockets on the loopback
// interface, and narrates each step. It exits 1 if a step fails.
//
// Usage:
//
//	demo [-aeat FILE]
package main

import (
	"cmp"
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

//go:embed alert.xml
var sampleAlert []byte

const timeLimit = 12 * time.Second

var steps = []struct {
	title string
	run   func(*demo, context.Context) error
}{
	{"The TV joins the network", (*demo).startTV},
	{"The phone finds it", (*demo).findTV},
	{"An emergency alert reaches the phone", (*demo).deliverAlert},
	{"A broadcaster application talks to the phone", (*demo).talkAppToApp},
	{"The phone plays along with a quiz", (*demo).playQuiz},
	{"A DVB companion keeps time with the picture", (*demo).keepTime},
	{"An alert from the broadcast wakes an app that is closed", (*demo).wakeClosedApp},
}

func main() {
	alertFile := flag.String("aeat", "", "the emergency alert table to broadcast, an XML `file` (default: a sample)")
	cli.VersionFlag(flag.CommandLine)
	flag.Parse()
	cli.Main(func(ctx context.Context) (err error) {
		alert := sampleAlert
		if *alertFile != "" {
			if alert, err = os.ReadFile(*alertFile); err != nil {
				return err
			}
		}
		return run(ctx, os.Stdout, alert)
	})
}

func run(ctx context.Context, out io.Writer, alert []byte) error {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	d := &demo{out: out, alert: alert, fail: fail}
	defer d.close()
	for i, step := range steps {
		fmt.Fprintf(out, "%d. %s\n", i+1, step.title)
		if err := step.run(d, ctx); err != nil {
			return fmt.Errorf("step %d: %w", i+1, cmp.Or(context.Cause(ctx), err))
		}
	}
	return nil
}
