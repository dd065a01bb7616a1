package dvbcss

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	appInfoNamespace = "urn:schemas-upnp-org:ms:ams"
	maxAppInfoBytes  = 4 << 20
)

// Extensions are the attributes and child elements that this package does not
// know, such as an application's icons.
type Extensions = xmldoc.Extensions

// An Extension is an element that this package does not know.
type Extension = xmldoc.Extension

// A RunningStatus is the state of an application: one of the constants, or any
// other text that a device sent.
type RunningStatus string

// The states of an application.
const (
	Inactive      RunningStatus = "Inactive"
	Transitioning RunningStatus = "Transitioning"
	Running       RunningStatus = "Running"
)

// An AppInfoList is the document in which the Application Management service
// describes applications.
type AppInfoList struct {
	Apps       []AppInfo  `json:"apps,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An AppInfo describes one application.
type AppInfo struct {
	ID         string        `json:"id"` // unique on its device, and without commas
	Name       string        `json:"name,omitempty"`
	Status     RunningStatus `json:"status,omitempty"`
	Endpoints  []Endpoint    `json:"endpoints,omitempty"`
	Extensions Extensions    `json:"extensions,omitzero"`
}

// An Endpoint says how to talk to an application. It is an apptoAppInfo element.
type Endpoint struct {
	ProtocolName string     `json:"protocolName"`       // what is spoken, such as [CIIProtocolName]
	Protocol     string     `json:"protocol,omitempty"` // what carries it, such as "Websocket"
	Required     bool       `json:"required,omitzero"`  // the required attribute of Protocol
	Address      string     `json:"address,omitempty"`
	Extensions   Extensions `json:"extensions,omitzero"`
}

// ParseAppInfoList reads a document of at most 4 MiB. It matches elements by
// local name, trims values, and knows statuses in any case.
func ParseAppInfoList(data []byte) (*AppInfoList, error) {
	root, err := xmldoc.ParseLossy(data, maxAppInfoBytes)
	if err == nil && !strings.EqualFold(root.Name, "AppInfoList") {
		err = root.Errorf("not an AppInfoList")
	}
	if err != nil {
		return nil, fmt.Errorf("dvbcss: application list: %w", err)
	}
	list := &AppInfoList{Extensions: root.Unknown("application")}
	list.Apps = slices.Grow(list.Apps, root.Count("application"))
	for e := range root.All("application") {
		app := AppInfo{
			ID:         e.Attr("id"),
			Name:       e.ChildText("friendlyName"),
			Status:     parseRunningStatus(e.ChildText("runningStatus")),
			Extensions: e.Unknown("id", "friendlyName", "runningStatus", "apptoAppInfo"),
		}
		app.Endpoints = slices.Grow(app.Endpoints, e.Count("apptoAppInfo"))
		for e := range e.All("apptoAppInfo") {
			app.Endpoints = append(app.Endpoints, parseEndpoint(e))
		}
		list.Apps = append(list.Apps, app)
	}
	return list, nil
}

func parseRunningStatus(text string) RunningStatus {
	for _, known := range []RunningStatus{Inactive, Transitioning, Running} {
		if strings.EqualFold(text, string(known)) {
			return known
		}
	}
	return RunningStatus(text)
}

func parseEndpoint(e *xmldoc.Element) Endpoint {
	// An unreadable attribute must not cost the address.
	required, _ := xmldoc.ParseBool(e.Child("protocol").Attr("required"))
	return Endpoint{
		ProtocolName: e.ChildText(fieldProtocolName),
		Protocol:     e.ChildText("protocol"),
		Required:     required,
		Address:      e.ChildText("connectionAddress"),
		Extensions:   e.Unknown(fieldProtocolName, "protocol", "connectionAddress"),
	}
}

// CIIURL returns the address of the first CSS-CII application that is running,
// or "". The device chooses its host, so check it before dialling.
func (l *AppInfoList) CIIURL() string {
	for _, app := range l.Apps {
		for _, e := range app.Endpoints {
			if app.Status == Running && strings.EqualFold(e.ProtocolName, CIIProtocolName) && e.Address != "" {
				return e.Address
			}
		}
	}
	return ""
}

// Validate reports IDs that are unusable or used twice, endpoints without a
// name, and all that TS 103 286-3 clause 5 forbids in a CSS-CII application.
func (l *AppInfoList) Validate() error {
	var errs faults.List
	seen := make(map[string]bool)
	for _, app := range l.Apps {
		check := func(ok bool, problem string) {
			if !ok {
				errs.Add(fmt.Errorf("dvbcss: application %.64q: %s", app.ID, problem))
			}
		}
		check(isAppID(app.ID), "its ID cannot stand in a list of IDs")
		check(!seen[app.ID], "its ID is used twice")
		seen[app.ID] = true
		for _, e := range app.Endpoints {
			check(e.ProtocolName != "", "an endpoint has no matchingProtocolName")
			if e.ProtocolName == CIIProtocolName {
				check(app.Status == Running, "CSS-CII must be Running")
				check(e.Protocol == protocolWebSocket && e.Required, "CSS-CII must require the protocol Websocket")
				check(isWebSocketAddress(e.Address), "CSS-CII must have a WebSocket address")
			}
		}
	}
	return errs.Err("dvbcss")
}

func isAppID(id string) bool {
	return id != "" && id != wildcard && id == strings.TrimSpace(id) &&
		!strings.ContainsFunc(id, func(r rune) bool { return r == ',' || r < ' ' })
}

func isWebSocketAddress(address string) bool {
	u, err := url.Parse(address)
	return err == nil && (u.Scheme == "ws" || u.Scheme == "wss") && u.Hostname() != ""
}

// Marshal writes l as a UTF-8 document. It refuses what Validate reports.
func (l *AppInfoList) Marshal() ([]byte, error) {
	if err := l.Validate(); err != nil {
		return nil, err
	}
	var w xmldoc.Writer
	leaf := func(name, text string) {
		if text != "" {
			w.Leaf(name, text)
		}
	}
	w.Declaration()
	w.Start("AppInfoList", xmldoc.A("xmlns", appInfoNamespace))
	for _, app := range l.Apps {
		w.Start("application", xmldoc.A("id", app.ID))
		leaf("friendlyName", app.Name)
		leaf("runningStatus", string(app.Status))
		for _, e := range app.Endpoints {
			w.Start("apptoAppInfo")
			leaf(fieldProtocolName, e.ProtocolName)
			if e.Required {
				w.Leaf("protocol", e.Protocol, xmldoc.A("required", "1"))
			} else if e.Protocol != "" {
				w.Leaf("protocol", e.Protocol, xmldoc.A("required", "0"))
			}
			leaf("connectionAddress", e.Address)
			w.Extensions(e.Extensions)
			w.End()
		}
		w.Extensions(app.Extensions)
		w.End()
	}
	w.Extensions(l.Extensions)
	w.End()
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("dvbcss: application list: %w", err)
	}
	return data, nil
}
