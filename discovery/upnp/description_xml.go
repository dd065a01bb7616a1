package upnp

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/secondscreen/secondscreen/discovery/upnp/internal/uda"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	deviceNamespace = "urn:schemas-upnp-org:device-1-0"
)

// ParseDescription reads a device description of at most 1 MiB. It matches
// elements by local name, and leaves zero what is missing or is not the number
// it should be. It reads on where a tag is not closed, which
// [Description.Validate] then reports.
func ParseDescription(data []byte) (*Description, error) {
	d, _, err := parseDescription(data)
	if err != nil {
		return nil, fmt.Errorf("upnp: description: %w", err)
	}
	return d, nil
}

// parseDescription returns as flaw the first tag that is not properly closed.
func parseDescription(data []byte) (d *Description, flaw, err error) {
	root, flaw, err := xmldoc.ParseUnclosed(data, uda.MaxDescriptionBytes, holds)
	if err != nil {
		return nil, nil, err
	}
	device := root.Child("device")
	if root.Name != "root" || device == nil {
		return nil, nil, root.Errorf("want <root> with a <device> in it")
	}
	version := root.Child("specVersion")
	return &Description{
		SpecVersion: Version{number(version, "major"), number(version, "minor")},
		ConfigID:    root.Attr("configId"),
		URLBase:     root.ChildText("URLBase"),
		Device:      readDevice(device),
		Extensions:  root.Unknown("configId", "specVersion", "URLBase", "device"),
		Raw:         bytes.Clone(data),
	}, flaw, nil
}

// holds reports whether child can lie directly inside parent.
func holds(parent, child string) bool {
	if parent == "specVersion" {
		return slices.Contains([]string{"major", "minor"}, child)
	}
	if slices.Contains([]string{"device", "service", "icon"}, parent) {
		return child != parent
	}
	return parent == child+"List"
}

func readDevice(e *xmldoc.Element) Device {
	d := Device{PresentationURL: e.ChildText("presentationURL")}
	// Three instances of readList would add 15 KB to a receiver.
	if items := listItems(e, "icon"); items != nil {
		d.Icons = make([]Icon, len(items))
		for i, item := range items {
			d.Icons[i] = readIcon(item)
		}
	}
	if items := listItems(e, "service"); items != nil {
		d.Services = make([]Service, len(items))
		for i, item := range items {
			d.Services[i] = readService(item)
		}
	}
	if items := listItems(e, "device"); items != nil {
		d.Devices = make([]Device, len(items))
		for i, item := range items {
			d.Devices[i] = readDevice(item)
		}
	}
	d.Extensions = readFields(e, d.fields(), "iconList", "serviceList", "deviceList", "presentationURL")
	return d
}

func readService(e *xmldoc.Element) Service {
	s := Service{EventURL: e.ChildText("eventSubURL")}
	s.Extensions = readFields(e, s.fields(), "eventSubURL")
	return s
}

func readIcon(e *xmldoc.Element) Icon {
	return Icon{
		MIMEType:   e.ChildText("mimetype"),
		Width:      number(e, "width"),
		Height:     number(e, "height"),
		Depth:      number(e, "depth"),
		URL:        e.ChildText("url"),
		Extensions: e.Unknown("mimetype", "width", "height", "depth", "url"),
	}
}

// A field ties a text element to the place where it is kept.
type field struct {
	name     string
	value    *string
	required bool
}

// fields lists the text elements that open a device, in the schema's order.
func (d *Device) fields() []field {
	fields := d.fieldArray()
	return fields[:]
}

// fieldArray is apart so that fields can be inlined, and then makes no garbage.
func (d *Device) fieldArray() [11]field {
	return [...]field{
		{"deviceType", &d.Type, true},
		{"friendlyName", &d.FriendlyName, true},
		{"manufacturer", &d.Manufacturer, true},
		{"manufacturerURL", &d.ManufacturerURL, false},
		{"modelDescription", &d.ModelDescription, false},
		{"modelName", &d.ModelName, true},
		{"modelNumber", &d.ModelNumber, false},
		{"modelURL", &d.ModelURL, false},
		{"serialNumber", &d.SerialNumber, false},
		{"UDN", &d.UDN, true},
		{"UPC", &d.UPC, false},
	}
}

// fields lists the text elements that open a service, in the schema's order.
func (s *Service) fields() []field {
	return []field{
		{"serviceType", &s.Type, true},
		{"serviceId", &s.ID, true},
		{"SCPDURL", &s.SCPDURL, true},
		{"controlURL", &s.ControlURL, true},
	}
}

// readFields fills in fields from e, and returns what is neither one of them
// nor among others.
func readFields(e *xmldoc.Element, fields []field, others ...string) Extensions {
	var known [16]string // of a fixed size, so that it and fields stay on the stack
	for i, f := range fields {
		*f.value = e.ChildText(f.name)
		known[i] = f.name
	}
	n := len(fields)
	for _, name := range others {
		known[n] = name
		n++
	}
	return e.Unknown(known[:n]...)
}

// listItems returns the items of a list such as serviceList, named for its item.
func listItems(e *xmldoc.Element, item string) (items []*xmldoc.Element) {
	for list := range e.All(item + "List") {
		for child := range list.All(item) {
			items = append(items, child)
		}
	}
	return items
}

// readList reads each of [listItems].
func readList[T any](e *xmldoc.Element, item string, read func(*xmldoc.Element) T) []T {
	items := listItems(e, item)
	values := slices.Grow([]T(nil), len(items))
	for _, child := range items {
		values = append(values, read(child))
	}
	return values
}

func number(e *xmldoc.Element, name string) int {
	n, err := strconv.Atoi(e.ChildText(name))
	if err != nil {
		return 0
	}
	return n
}

// Marshal writes d as a UTF-8 document. It refuses what Validate reports,
// except the faults of Raw.
func (d *Description) Marshal() ([]byte, error) {
	if err := d.validate(nil); err != nil {
		return nil, err
	}
	version := cmp.Or(d.SpecVersion, Version{Major: 1})
	var w xmldoc.Writer
	w.Declaration()
	w.Start("root", xmldoc.A("xmlns", deviceNamespace), xmldoc.Opt("configId", d.ConfigID))
	w.Start("specVersion")
	w.Leaf("major", strconv.Itoa(version.Major))
	w.Leaf("minor", strconv.Itoa(version.Minor))
	w.End()
	writeFields(&w, field{name: "URLBase", value: &d.URLBase})
	writeDevice(&w, d.Device)
	w.Extensions(d.Extensions)
	w.End()
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("upnp: description: %w", err)
	}
	return data, nil
}

func writeDevice(w *xmldoc.Writer, d Device) {
	w.Start("device")
	writeFields(w, d.fields()...)
	writeList(w, "iconList", d.Icons, writeIcon)
	writeList(w, "serviceList", d.Services, writeService)
	writeList(w, "deviceList", d.Devices, writeDevice)
	writeFields(w, field{name: "presentationURL", value: &d.PresentationURL})
	w.Extensions(d.Extensions)
	w.End()
}

func writeService(w *xmldoc.Writer, s Service) {
	w.Start("service")
	writeFields(w, s.fields()...)
	w.Leaf("eventSubURL", s.EventURL) // present even if the service has no events
	w.Extensions(s.Extensions)
	w.End()
}

func writeIcon(w *xmldoc.Writer, icon Icon) {
	w.Start("icon")
	w.Leaf("mimetype", icon.MIMEType)
	w.Leaf("width", strconv.Itoa(icon.Width))
	w.Leaf("height", strconv.Itoa(icon.Height))
	w.Leaf("depth", strconv.Itoa(icon.Depth))
	w.Leaf("url", icon.URL)
	w.Extensions(icon.Extensions)
	w.End()
}

// writeFields writes those of fields that have a value.
func writeFields(w *xmldoc.Writer, fields ...field) {
	for _, f := range fields {
		if *f.value != "" {
			w.Leaf(f.name, *f.value)
		}
	}
}

func writeList[T any](w *xmldoc.Writer, name string, items []T, write func(*xmldoc.Writer, T)) {
	if len(items) == 0 {
		return
	}
	w.Start(name)
	for _, item := range items {
		write(w, item)
	}
	w.End()
}
