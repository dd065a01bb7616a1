package pd

import (
	"context"
	"net/netip"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
)

// A Manager is what a device needs of its CD Manager.
type Manager interface {
	Identity(a338.LauncherID) (udn string, addrs []netip.Addr)
	Launch(context.Context, a338.LauncherID, a338.Launch) error
}

// UseManager puts m in the place of the CD Manager. Call it while the device is idle.
func (d *Device) UseManager(m Manager) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.manager = m
}

// LaunchersChanged acts as if the CD Manager had a new list.
func (d *Device) LaunchersChanged(list []launcher.Info) { d.launchersChanged(list) }
