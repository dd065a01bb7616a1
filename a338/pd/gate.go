package pd

import "context"

// A permission ties a registration to the viewer's answer about its device.
type permission struct {
	gateID  string          // the device's ID at the gate; empty if it registered without one
	allowed context.Context // ends when the device is revoked; nil without a gateID
	unwatch func() bool
}

func (p permission) isRevoked() bool { return p.allowed != nil && p.allowed.Err() != nil }

// permit makes r end when the device with that ID is no longer allowed. The
// caller holds d.mu.
func (d *Device) permit(r *registration, gateID string) {
	if r.unwatch != nil {
		r.unwatch()
	}
	r.permission = permission{gateID: gateID}
	if gateID == "" {
		return
	}
	r.allowed = d.cfg.Access.Gate.WhileAllowed(gateID)
	r.unwatch = context.AfterFunc(r.allowed, func() {
		_ = d.update(func() error { // After Close, the next start ends it.
			if r.isRevoked() {
				d.end(r)
			}
			return nil
		})
	})
}
