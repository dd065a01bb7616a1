package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/examples/internal/cli"
)

// A demo is what one step leaves for the next.
type demo struct {
	out      io.Writer
	alert    []byte
	network  discovery.Network
	tv       *pd.Device
	found    cd.Device
	phone    *cd.Client
	launches chan a338.Launch
	opened   []io.Closer
	fail     context.CancelCauseFunc
}

// say narrates what one of the devices does.
func (d *demo) say(who, format string, args ...any) {
	fmt.Fprintf(d.out, "   %-6s %s\n", who+":", cli.Text(fmt.Sprintf(format, args...)))
}

// background runs a role, and ends the demo if that fails.
func (d *demo) background(ctx context.Context, run func(context.Context) error) {
	if err := run(ctx); err != nil {
		d.fail(err)
	}
}

// keep leaves c open until the demo ends.
func (d *demo) keep(c io.Closer) { d.opened = append(d.opened, c) }

func (d *demo) close() {
	for _, c := range slices.Backward(d.opened) {
		c.Close()
	}
}
