package remoteui

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	listingSpace = "urn:schemas-upnp-org:remoteui:uilist-1-0"
	maxDocument  = 1 << 20
)

// Forever is the [UI.Lifetime] of a session that its server never ends.
const Forever = -time.Second

// Extensions are the attributes and child elements that Remote UI does not define.
type Extensions = xmldoc.Extensions

// A Listing is a uilist document.
type Listing struct {
	UIs        []UI       `json:"uis"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// A UI is an application that a second screen can show. ID, Name and one
// protocol with a URI are required.
type UI struct {
	ID          string      `json:"id"`
	Name        string      `json:"name"`
	Description string      `json:"description,omitempty"`
	Icons       []upnp.Icon `json:"icons,omitempty"`
	// Fork says that each connection gets a session of its own.
	Fork bool `json:"fork,omitzero"`
	// Lifetime is how long a session outlasts its connections: whole seconds,
	// or [Forever].
	Lifetime   time.Duration `json:"lifetime,omitzero"`
	Protocols  []Protocol    `json:"protocols"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// A Protocol is a way to show a UI. In a [Profile] it has no URIs.
type Protocol struct {
	ShortName  string     `json:"shortName"` // such as [HTML5]
	URIs       []string   `json:"uris,omitempty"`
	Info       string     `json:"info,omitempty"` // its meaning is the protocol's own
	Extensions Extensions `json:"extensions,omitzero"`
}

// URIs returns the URIs of all of u's protocols, in order.
func (u UI) URIs() []string {
	var uris []string
	for _, p := range u.Protocols {
		uris = append(uris, p.URIs...)
	}
	return uris
}

// ParseListing reads a uilist of at most 1 MiB. It matches elements by local
// name, and leaves zero what is missing or is not the number it should be. An
// empty document, which some servers send when nothing matches, lists nothing.
func ParseListing(data []byte) (Listing, error) {
	root, err := parseRoot(data, "uilist")
	if root == nil {
		return Listing{}, err
	}
	l := Listing{Extensions: root.Unknown("ui", "schemaLocation")}
	for e := range root.All("ui") {
		l.UIs = append(l.UIs, parseUI(e))
	}
	return l, nil
}

func parseUI(e *xmldoc.Element) UI {
	u := UI{
		ID:          e.ChildText("uiID"),
		Name:        e.ChildText("name"),
		Description: e.ChildText("description"),
		Lifetime:    max(time.Duration(number(e, "lifetime"))*time.Second, Forever),
		Protocols:   parseProtocols(e),
		Extensions:  e.Unknown("uiID", "name", "description", "iconList", "fork", "lifetime", "protocol"),
	}
	u.Fork, _ = xmldoc.ParseBool(e.ChildText("fork"))
	for icon := range e.Child("iconList").All("icon") {
		u.Icons = append(u.Icons, upnp.Icon{
			MIMEType:   icon.ChildText("mimetype"),
			Width:      number(icon, "width"),
			Height:     number(icon, "height"),
			Depth:      number(icon, "depth"),
			URL:        icon.ChildText("url"),
			Extensions: icon.Unknown("mimetype", "width", "height", "depth", "url"),
		})
	}
	return u
}

// Validate reports missing elements, relative URIs and IDs used twice.
func (l Listing) Validate() error {
	var errs faults.List
	seen := make(map[string]bool)
	for i, u := range l.UIs {
		require := func(ok bool, problem string) {
			if !ok {
				errs.Add(fmt.Errorf("remoteui: ui %d (%.64q): %s", i+1, u.ID, problem))
			}
		}
		require(u.ID != "", "no uiID")
		require(!seen[u.ID], "uiID is used twice")
		seen[u.ID] = true
		require(u.Name != "", "no name")
		require(u.Lifetime%time.Second == 0 && u.Lifetime >= Forever && u.Lifetime <= math.MaxInt32*time.Second,
			"lifetime is out of range or not whole seconds")
		require(len(u.Protocols) > 0, "no protocol")
		for _, p := range u.Protocols {
			require(p.ShortName != "", "protocol has no shortName")
			require(len(p.URIs) > 0, "protocol has no uri")
			require(!slices.ContainsFunc(p.URIs, notAbsolute), "uri is not an absolute URI")
		}
		for _, icon := range u.Icons {
			require(icon.MIMEType != "" && icon.URL != "" && min(icon.Width, icon.Height, icon.Depth) > 0,
				"icon lacks its mimetype, width, height, depth or url")
		}
	}
	return errs.Err("remoteui")
}

func notAbsolute(uri string) bool {
	u, err := url.Parse(uri)
	return err != nil || !u.IsAbs()
}

// Marshal writes l as a UTF-8 document. It refuses what Validate reports.
func (l Listing) Marshal() ([]byte, error) {
	if err := l.Validate(); err != nil {
		return nil, err
	}
	return writeRoot("uilist", listingSpace, func(w *xmldoc.Writer) {
		for _, u := range l.UIs {
			writeUI(w, u)
		}
		w.Extensions(l.Extensions)
	})
}

func writeUI(w *xmldoc.Writer, u UI) {
	w.Start("ui")
	w.Leaf("uiID", u.ID)
	w.Leaf("name", u.Name)
	if u.Description != "" {
		w.Leaf("description", u.Description)
	}
	if len(u.Icons) > 0 {
		w.Start("iconList")
		for _, icon := range u.Icons {
			w.Start("icon")
			w.Leaf("mimetype", icon.MIMEType)
			w.Leaf("width", strconv.Itoa(icon.Width))
			w.Leaf("height", strconv.Itoa(icon.Height))
			w.Leaf("depth", strconv.Itoa(icon.Depth))
			w.Leaf("url", icon.URL)
			w.Extensions(icon.Extensions)
			w.End()
		}
		w.End()
	}
	if u.Fork {
		w.Leaf("fork", "true")
	}
	if u.Lifetime != 0 {
		w.Leaf("lifetime", seconds(u.Lifetime))
	}
	writeProtocols(w, u.Protocols)
	w.Extensions(u.Extensions)
	w.End()
}
