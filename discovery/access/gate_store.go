package access

import (
	"errors"
	"io/fs"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/store"
)

const (
	documentName    = "access-gate.json"
	documentVersion = 1
)

// A document is what a gate stores: the devices that have an answer.
type document struct {
	Devices []storedDevice `json:"devices"`
}

// A storedDevice is a [Device] with the names of the stored format.
type storedDevice struct {
	ID    string     `json:"id"`
	Name  string     `json:"name,omitempty"`
	Addr  netip.Addr `json:"address,omitzero"`
	State State      `json:"state"`
	Since time.Time  `json:"since"`
}

func (d storedDevice) invalid() bool { return d.ID == "" || d.State != Allowed && d.State != Refused }

func (g *Gate) load() error {
	if g.cfg.Store == nil {
		return nil
	}
	var doc document
	err := store.LoadJSON(g.cfg.Store, documentName, documentVersion, &doc)
	if err == nil && slices.ContainsFunc(doc.Devices, storedDevice.invalid) {
		err = store.SetAside(g.cfg.Store, documentName, "a device has no ID or no answer")
	}
	switch {
	case errors.Is(err, store.ErrDamaged):
		g.cfg.Logger.Warn("access: the viewer's answers are lost", "err", err)
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	}
	for _, d := range doc.Devices {
		r := new(record)
		r.setState(d.State)
		r.Device = Device(d)
		g.devices[d.ID] = r
	}
	return nil
}

func (g *Gate) save() error {
	if g.cfg.Store == nil {
		return nil
	}
	g.saving.Lock()
	defer g.saving.Unlock()
	doc := document{Devices: []storedDevice{}}
	for _, d := range g.Devices() {
		if d.State != Pending {
			d.Since = d.Since.UTC()
			doc.Devices = append(doc.Devices, storedDevice(d))
		}
	}
	return store.SaveJSON(g.cfg.Store, documentName, documentVersion, doc)
}
