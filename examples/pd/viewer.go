package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/discovery/access"
)

// askViewer shows a prompt. The viewer answers the gate directly, by a command,
// which ends ctx.
func (p *platform) askViewer(ctx context.Context, d access.Device) (allow bool, err error) {
	fmt.Fprintf(p.report, "companion %q at %v wants to connect: enter \"allow %s\" or \"refuse %[3]s\"\n", d.Name, d.Addr, d.ID)
	<-ctx.Done()
	return false, ctx.Err()
}

// answer returns a command that gives the gate the viewer's answer on a device.
func (r *receiver) answer(give func(*access.Gate, string) error) func([]string) error {
	return func(args []string) error {
		if r.gate == nil {
			return errors.New("every companion is admitted, since -ask was not given")
		}
		return give(r.gate, args[0])
	}
}
