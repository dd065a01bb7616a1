package dial

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// SearchTarget is the SSDP search target of DIAL devices.
const SearchTarget = "urn:dial-multiscreen-org:service:dial:1"

const (
	namespace      = "urn:dial-multiscreen-org:schemas:dial"
	defaultVersion = "1.7"
	version21      = "2.1" // the first with hiding
	maxInfoBytes   = 1 << 20
)

// Extensions are the attributes and child elements that DIAL does not define.
type Extensions = xmldoc.Extensions

// An Extension is an element that DIAL does not define.
type Extension = xmldoc.Extension

// Info is what a device says about one application.
type Info struct {
	Version    string     `json:"version,omitempty"` // of DIAL; empty is written as "1.7"
	Name       string     `json:"name,omitempty"`
	State      State      `json:"state,omitempty"`
	AllowStop  bool       `json:"allowStop,omitzero"`
	Link       string     `json:"link,omitempty"` // to the running instance, usually "run"
	Data       Data       `json:"data,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// A State is the state of an application. Beside the constants it may be
// "installable=" and a URL, or any other text that a device sent.
type State string

// The states of an installed application.
const (
	Running State = "running"
	Stopped State = "stopped"
	Hidden  State = "hidden" // running out of sight; since DIAL 2.1
)

// Data is an application's additionalData, in document order.
type Data []Field

// A Field is one element of additionalData.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Space string `json:"space,omitempty"` // its XML namespace; empty for DIAL's own

	// Extensions are any attributes and children of the element.
	Extensions Extensions `json:"extensions,omitzero"`
}

// Get returns the value of the first field with that name, in any namespace,
// or "" if there is none.
func (d Data) Get(name string) string {
	for _, f := range d {
		if f.Name == name {
			return f.Value
		}
	}
	return ""
}

// ParseInfo reads an application information document of at most 1 MiB. It
// matches elements by local name, trims values, and knows states in any case.
func ParseInfo(data []byte) (*Info, error) {
	root, err := xmldoc.ParseLossy(data, maxInfoBytes)
	if err == nil && root.Name != "service" {
		err = root.Errorf("want <service>")
	}
	if err != nil {
		return nil, fmt.Errorf("dial: application information: %w", err)
	}
	allowStop, _ := xmldoc.ParseBool(root.Child("options").Attr("allowStop")) // false if unreadable
	return &Info{
		Version:    root.Attr("dialVer"),
		Name:       root.ChildText("name"),
		State:      parseState(root.ChildText("state")),
		AllowStop:  allowStop,
		Link:       root.Child("link").Attr("href"),
		Data:       readData(root),
		Extensions: root.Unknown("dialVer", "name", "options", "state", "link", "additionalData"),
	}, nil
}

func parseState(text string) State {
	if s := State(strings.ToLower(text)); s.installed() {
		return s
	}
	return State(text)
}

func (s State) installed() bool { return s == Running || s == Stopped || s == Hidden }

func readData(root *xmldoc.Element) Data {
	var data Data
	for list := range root.All("additionalData") {
		for _, e := range list.Children {
			f := Field{Name: e.Name, Value: e.Text(), Extensions: e.Unknown()}
			if e.Space != root.Space && e.Space != namespace {
				f.Space = e.Space
			}
			data = append(data, f)
		}
	}
	return data
}

// Validate reports what DIAL forbids in info.
func (info Info) Validate() error {
	var errs []error
	if strings.TrimSpace(info.Name) == "" {
		errs = append(errs, errors.New("dial: name is missing"))
	}
	if !info.State.installed() && !strings.HasPrefix(string(info.State), "installable=") {
		errs = append(errs, fmt.Errorf("dial: state %q is not running, stopped, hidden or installable=URL", info.State))
	}
	return errors.Join(errs...)
}

// Marshal writes info as a UTF-8 document. It refuses what Validate reports,
// and a field whose name is not an XML name. The fields' namespaces are declared
// on the root, since some clients cannot read a field that has an attribute.
func (info Info) Marshal() ([]byte, error) {
	if err := info.Validate(); err != nil {
		return nil, err
	}
	var w xmldoc.Writer
	w.Declaration()
	prefixes, declarations := declare(info.Data)
	w.Start("service", append(declarations, xmldoc.A("dialVer", cmp.Or(info.Version, defaultVersion)))...)
	w.Leaf("name", info.Name)
	w.Leaf("options", "", xmldoc.A("allowStop", strconv.FormatBool(info.AllowStop)))
	w.Leaf("state", string(info.State))
	if info.Link != "" {
		w.Leaf("link", "", xmldoc.A("rel", "run"), xmldoc.A("href", info.Link))
	}
	writeData(&w, info.Data, prefixes)
	w.Extensions(info.Extensions)
	w.End()
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("dial: application information: %w", err)
	}
	return data, nil
}

// declare returns a prefix for each namespace in data, and the root's
// declarations of them and of DIAL's own. A URN lends its own name, so that
// "urn:example:a" gets the prefix that its users expect, "example".
func declare(data Data) (prefixes map[string]string, declarations []xml.Attr) {
	prefixes, taken := make(map[string]string), make(map[string]bool)
	declarations = []xml.Attr{xmldoc.A("xmlns", namespace)}
	for _, f := range data {
		if f.Space == "" || f.Space == namespace || prefixes[f.Space] != "" {
			continue
		}
		prefix, _, _ := strings.Cut(strings.TrimPrefix(f.Space, "urn:"), ":")
		usable := prefix != "" && strings.Trim(prefix, "abcdefghijklmnopqrstuvwxyz") == "" && !strings.HasPrefix(prefix, "xml")
		if !usable || taken[prefix] {
			prefix = "x" + strconv.Itoa(len(declarations))
		}
		prefixes[f.Space], taken[prefix] = prefix, true
		declarations = append(declarations, xmldoc.A("xmlns:"+prefix, f.Space))
	}
	return prefixes, declarations
}

func writeData(w *xmldoc.Writer, data Data, prefixes map[string]string) {
	if len(data) == 0 {
		return
	}
	w.Start("additionalData")
	for _, f := range data {
		name := f.Name
		if prefix := prefixes[f.Space]; prefix != "" && !strings.Contains(name, ":") {
			name = prefix + ":" + name
		}
		w.Start(name)
		w.Text(f.Value)
		w.Extensions(f.Extensions)
		w.End()
	}
	w.End()
}
