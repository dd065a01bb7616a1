package upnp

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/secondscreen/secondscreen/internal/faults"
)

// Validate reports all that UDA forbids in d: missing elements, malformed
// identifiers, identifiers used twice, and the first tag in Raw that is not
// closed. It does not ask a type for a whole version number, since those of ATSC
// have "1.0" or none.
func (d *Description) Validate() error {
	_, flaw, _ := parseDescription(d.Raw) // nil unless d was parsed
	return d.validate(flaw)
}

func (d *Description) validate(flaw error) error {
	var f findings
	if flaw != nil {
		f.add("not well formed", "%v", flaw)
	}
	if v := d.SpecVersion; v != (Version{}) && (v.Major < 1 || v.Minor < 0) {
		f.add("root", "specVersion %d.%d is not a version", v.Major, v.Minor)
	}
	if _, err := strconv.ParseUint(d.ConfigID, 10, 24); d.ConfigID != "" && err != nil {
		f.add("root", "configId %q is not a 24-bit number", d.ConfigID)
	}
	if u, err := url.Parse(d.URLBase); d.URLBase != "" && (err != nil || u.Host == "") {
		f.add("root", "URLBase %q is not an absolute URL", d.URLBase)
	}
	udns := make(map[string]bool)
	n := 0
	for dev := range d.AllDevices() {
		n++
		where := fmt.Sprintf("device %d", n)
		f.checkDevice(where, dev)
		f.checkUnique(where, "UDN", dev.UDN, udns)
	}
	return f.Err("upnp")
}

type findings struct{ faults.List }

func (f *findings) add(where, format string, args ...any) {
	f.Add(fmt.Errorf("upnp: %s: %s", where, fmt.Sprintf(format, args...)))
}

func (f *findings) checkDevice(where string, d *Device) {
	f.checkRequired(where, d.fields())
	f.checkURN(where, "device", d.Type)
	if id, ok := strings.CutPrefix(d.UDN, "uuid:"); d.UDN != "" && (!ok || id == "" || hasSpace(id)) {
		f.add(where, "UDN %q is not uuid:ID", d.UDN)
	}
	for i, icon := range d.Icons {
		if icon.MIMEType == "" || icon.URL == "" || min(icon.Width, icon.Height, icon.Depth) < 1 {
			f.add(where, "icon %d needs a mimetype, a url and a positive width, height and depth", i+1)
		}
	}
	ids := make(map[string]bool)
	for i, s := range d.Services {
		where := fmt.Sprintf("%s, service %d", where, i+1)
		f.checkRequired(where, s.fields())
		f.checkURN(where, "service", s.Type)
		f.checkURN(where, "serviceId", s.ID)
		f.checkUnique(where, "serviceId", s.ID, ids)
	}
}

func (f *findings) checkRequired(where string, fields []field) {
	for _, field := range fields {
		if field.required && strings.TrimSpace(*field.value) == "" {
			f.add(where, "%s is missing", field.name)
		}
	}
}

func (f *findings) checkURN(where, kind, urn string) {
	parts := strings.Split(urn, ":")
	ok := len(parts) >= 4 && parts[0] == "urn" && parts[2] == kind && !slices.Contains(parts, "") && !hasSpace(urn)
	if urn != "" && !ok {
		f.add(where, "%q is not urn:DOMAIN:%s:NAME", urn, kind)
	}
}

func (f *findings) checkUnique(where, name, value string, seen map[string]bool) {
	if value != "" && seen[value] {
		f.add(where, "%s %q is used twice", name, value)
	}
	seen[value] = true
}

func hasSpace(s string) bool { return strings.ContainsFunc(s, unicode.IsSpace) }
