package pd

import (
	"context"
	"net/netip"

	"github.com/secondscreen/secondscreen/a338"
)

// LaunchWith puts launch in the place of the CD Manager. Call it before the
// device is used.
func (d *Device) LaunchWith(launch func(context.Context, netip.Addr, a338.Launch) error) {
	d.waker.launch = launch
}

// LaunchersChanged acts as if the CD Manager had found a launcher.
func (d *Device) LaunchersChanged() { d.launchersChanged() }

// Connected returns how many connections the device believes it has.
func (d *Device) Connected() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.sessions)
}
