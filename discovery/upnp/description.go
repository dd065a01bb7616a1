package upnp

import (
	"errors"
	"fmt"
	"iter"
	"net/url"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Extensions are the attributes and child elements that UDA does not define.
type Extensions = xmldoc.Extensions

// An Extension is an element that UDA does not define.
type Extension = xmldoc.Extension

// A Description describes a root device and all that is in it. Its URLs are as
// the device wrote them; see [Description.ResolveURL].
type Description struct {
	SpecVersion Version    `json:"specVersion,omitzero"` // of UDA; zero is written as 1.0
	ConfigID    string     `json:"configId,omitempty"`
	URLBase     string     `json:"urlBase,omitempty"`
	Device      Device     `json:"device"`
	Extensions  Extensions `json:"extensions,omitzero"`

	// Location is where the description was fetched from, and Raw the bytes
	// it was parsed from. Marshal uses neither.
	Location string `json:"location,omitempty"`
	Raw      []byte `json:"-"`
}

// A Version is a version of UDA.
type Version struct {
	Major int `json:"major"`
	Minor int `json:"minor"`
}

// A Device is a root device or one embedded in it. Type, FriendlyName,
// Manufacturer, ModelName and UDN are required.
type Device struct {
	Type             string     `json:"type,omitempty"` // such as "urn:schemas-upnp-org:device:Basic:1"
	FriendlyName     string     `json:"friendlyName,omitempty"`
	Manufacturer     string     `json:"manufacturer,omitempty"`
	ManufacturerURL  string     `json:"manufacturerUrl,omitempty"`
	ModelDescription string     `json:"modelDescription,omitempty"`
	ModelName        string     `json:"modelName,omitempty"`
	ModelNumber      string     `json:"modelNumber,omitempty"`
	ModelURL         string     `json:"modelUrl,omitempty"`
	SerialNumber     string     `json:"serialNumber,omitempty"`
	UDN              string     `json:"udn,omitempty"` // "uuid:" and a UUID that outlasts restarts
	UPC              string     `json:"upc,omitempty"`
	Icons            []Icon     `json:"icons,omitempty"`
	Services         []Service  `json:"services,omitempty"`
	Devices          []Device   `json:"devices,omitempty"`
	PresentationURL  string     `json:"presentationUrl,omitempty"`
	Extensions       Extensions `json:"extensions,omitzero"`
}

// A Service says where to find one of a device's services. All but EventURL
// and Extensions is required.
type Service struct {
	Type       string     `json:"type,omitempty"` // such as "urn:dial-multiscreen-org:service:dial:1"
	ID         string     `json:"id,omitempty"`   // such as "urn:dial-multiscreen-org:serviceId:dial"
	SCPDURL    string     `json:"scpdUrl,omitempty"`
	ControlURL string     `json:"controlUrl,omitempty"`
	EventURL   string     `json:"eventUrl,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Icon is a picture of a device. All but Extensions is required.
type Icon struct {
	MIMEType   string     `json:"mimeType,omitempty"`
	Width      int        `json:"width,omitzero"`
	Height     int        `json:"height,omitzero"`
	Depth      int        `json:"depth,omitzero"` // bits per pixel
	URL        string     `json:"url,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// AllDevices yields the root device and then, in document order, those
// embedded in it at any depth.
func (d *Description) AllDevices() iter.Seq[*Device] {
	return func(yield func(*Device) bool) { d.Device.walk(yield) }
}

func (d *Device) walk(yield func(*Device) bool) bool {
	if !yield(d) {
		return false
	}
	for i := range d.Devices {
		if !d.Devices[i].walk(yield) {
			return false
		}
	}
	return true
}

// ResolveURL makes one of the description's URLs absolute, against URLBase if
// that is readable and otherwise against Location. The device chooses the
// result's host, so check it before dialling.
func (d *Description) ResolveURL(ref string) (*url.URL, error) {
	if ref == "" {
		return nil, errors.New("upnp: the device gave no URL")
	}
	base, err := url.Parse(d.Location)
	if err != nil {
		return nil, fmt.Errorf("upnp: location: %w", err)
	}
	if u, err := httpurl.Resolve(base, d.URLBase); err == nil {
		base = u
	}
	u, err := httpurl.Resolve(base, ref)
	if err != nil {
		return nil, fmt.Errorf("upnp: %w", err)
	}
	if u.Host == "" {
		return nil, fmt.Errorf("upnp: %q has no URLBase or Location to resolve against", ref)
	}
	return u, nil
}

// Advertisements returns what UDA has a device announce when its description
// is served at path: the root device, then each device's UDN, its type and the
// types of its services.
func (d *Description) Advertisements(path string) []ssdp.Advertisement {
	var ads []ssdp.Advertisement
	seen := make(map[string]bool)
	add := func(udn, target string) {
		usn := udn
		if target != udn {
			usn += "::" + target
		}
		if !seen[usn] {
			seen[usn] = true
			ads = append(ads, ssdp.Advertisement{Type: target, USN: usn, Path: path})
		}
	}
	add(d.Device.UDN, "upnp:rootdevice")
	for dev := range d.AllDevices() {
		add(dev.UDN, dev.UDN)
		add(dev.UDN, dev.Type)
		for _, s := range dev.Services {
			add(dev.UDN, s.Type)
		}
	}
	return ads
}
