package pd

// Ticking reports whether the media time's timer runs.
func (d *Device) Ticking() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.player.tick != nil
}
