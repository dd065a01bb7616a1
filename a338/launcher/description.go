package launcher

import (
	"encoding/xml"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/upnp"
)

// A/338 5.8.1 has a PD report each companion's operating system, but gives the
// companion no way to name it. Ours puts this vendor element in its description.
const (
	osElement   = "X_cdOs"
	osNamespace = "urn:secondscreen:launcher"
)

func describe(cfg Config, role *discovery.Role) *upnp.Description {
	return &upnp.Description{Device: role.Mark(upnp.Device{
		Type:         a338.CompanionDeviceType,
		FriendlyName: cfg.Name,
		Manufacturer: "secondscreen",
		ModelName:    "CD Launcher",
		UDN:          "uuid:" + cfg.UUID,
		Extensions: upnp.Extensions{Elements: []upnp.Extension{
			{Name: xml.Name{Space: osNamespace, Local: osElement}, Text: cfg.OS},
		}},
	})}
}

func describedOS(d *upnp.Description) string {
	if d != nil {
		for _, e := range d.Device.Extensions.Elements {
			if e.Name.Local == osElement && e.Text != "" {
				return e.Text
			}
		}
	}
	return "unknown"
}
