package remoteui

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const profileSpace = "urn:schemas-upnp-org:remoteui:devprofile-1-0"

// HTML5 is the short name of the protocol whose URIs are web pages.
const HTML5 = "DLNA-HTML5-1.0"

// A Profile is a deviceprofile document: what a second screen can show.
type Profile struct {
	// MaxHoldUI is how many connections the device keeps behind the one it shows.
	MaxHoldUI int `json:"maxHoldUi"`
	// Protocols are those that it speaks. A profile with none matches every UI.
	Protocols  []Protocol `json:"protocols,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// ParseProfile reads a deviceprofile as [ParseListing] reads a uilist. An empty
// document is the zero Profile.
func ParseProfile(data []byte) (Profile, error) {
	root, err := parseRoot(data, "deviceprofile")
	if root == nil {
		return Profile{}, err
	}
	return Profile{
		MaxHoldUI:  number(root, "maxHoldUI"),
		Protocols:  parseProtocols(root),
		Extensions: root.Unknown("maxHoldUI", "protocol", "schemaLocation"),
	}, nil
}

// Validate reports a negative MaxHoldUI, and protocols with no name or with URIs.
func (p Profile) Validate() error {
	var errs faults.List
	if p.MaxHoldUI < 0 {
		errs.Add(errors.New("remoteui: deviceprofile: maxHoldUI is negative"))
	}
	for i, protocol := range p.Protocols {
		if protocol.ShortName == "" || len(protocol.URIs) > 0 {
			errs.Add(fmt.Errorf("remoteui: deviceprofile: protocol %d needs a shortName and no uri", i+1))
		}
	}
	return errs.Err("remoteui")
}

// Marshal writes p as a UTF-8 document. It refuses what Validate reports.
func (p Profile) Marshal() ([]byte, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return writeRoot("deviceprofile", profileSpace, func(w *xmldoc.Writer) {
		w.Leaf("maxHoldUI", strconv.Itoa(p.MaxHoldUI))
		writeProtocols(w, p.Protocols)
		w.Extensions(p.Extensions)
	})
}

// Match returns the UIs that the device can show, each with only the protocols
// that it speaks. Short names are compared in any letter case, and Info is not
// compared.
func (p Profile) Match(uis ...UI) []UI {
	if len(p.Protocols) == 0 {
		return slices.Clone(uis)
	}
	speaks := make(map[string]bool)
	for _, protocol := range p.Protocols {
		speaks[strings.ToLower(protocol.ShortName)] = true
	}
	var matched []UI
	for _, u := range uis {
		u.Protocols = slices.DeleteFunc(slices.Clone(u.Protocols), func(offer Protocol) bool {
			return !speaks[strings.ToLower(offer.ShortName)]
		})
		if len(u.Protocols) > 0 {
			matched = append(matched, u)
		}
	}
	return matched
}
