package dvbcss

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxAITBytes is the most that a DIAL handler takes by default.
const maxAITBytes = 64 << 10

// An HbbTVApp is an application for a terminal's browser, as an XML AIT
// (application information table) describes it.
type HbbTVApp struct {
	URL      string // of its first page: http or https, with no user name
	Name     string
	Language string // of Name, as an ISO 639-2 code; empty is written as "und"
	OrgID    uint32 // the organisation's number, which DVB assigns
	AppID    uint16 // the application's number within that organisation
}

// parseAppURL refuses what a browser should not be sent to. A user name could
// make one host look like another to the viewer.
func parseAppURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil {
		return nil, err
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return nil, fmt.Errorf("the URL %q is not http or https with a host and no user name", u.Redacted())
	}
	return u, nil
}

// marshalAIT writes a table that starts app at once, tied to no broadcast service.
func marshalAIT(app HbbTVApp) ([]byte, error) {
	u, err := parseAppURL(app.URL)
	if err != nil {
		return nil, err
	}
	u.Path = cmp.Or(u.Path, "/")
	whole := u.String()
	pathEnd := strings.IndexAny(whole+"?", "?#")
	baseEnd := strings.LastIndex(whole[:pathEnd], "/") + 1

	var w xmldoc.Writer
	w.Declaration()
	w.Start("mhp:ServiceDiscovery",
		xmldoc.A("xmlns:mhp", "urn:dvb:mhp:2009"), xmldoc.A("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"))
	w.Start("mhp:ApplicationDiscovery", xmldoc.A("DomainName", u.Hostname()))
	w.Start("mhp:ApplicationList")
	w.Start("mhp:Application")
	w.Leaf("mhp:appName", app.Name, xmldoc.A("Language", cmp.Or(app.Language, "und")))
	w.Start("mhp:applicationIdentifier")
	w.Leaf("mhp:orgId", strconv.FormatUint(uint64(app.OrgID), 10))
	w.Leaf("mhp:appId", strconv.FormatUint(uint64(app.AppID), 10))
	w.End()
	writeAITDescriptor(&w)
	w.Start("mhp:applicationTransport", xmldoc.A("xsi:type", "mhp:HTTPTransportType"))
	w.Leaf("mhp:URLBase", whole[:baseEnd])
	w.End()
	w.Leaf("mhp:applicationLocation", whole[baseEnd:])
	w.End() // Application
	w.End() // ApplicationList
	w.End() // ApplicationDiscovery
	w.End() // ServiceDiscovery
	return w.Bytes()
}

func writeAITDescriptor(w *xmldoc.Writer) {
	w.Start("mhp:applicationDescriptor")
	w.Start("mhp:type")
	w.Leaf("mhp:OtherApp", "application/vnd.hbbtv.xhtml+xml")
	w.End()
	w.Leaf("mhp:controlCode", "AUTOSTART")
	w.Leaf("mhp:visibility", "VISIBLE_ALL")
	w.Leaf("mhp:serviceBound", "false")
	w.Leaf("mhp:priority", "1")
	w.Leaf("mhp:version", "01")
	w.Start("mhp:mhpVersion") // 1.3.1 stands for HbbTV 2.0
	w.Leaf("mhp:profile", "0")
	w.Leaf("mhp:versionMajor", "1")
	w.Leaf("mhp:versionMinor", "3")
	w.Leaf("mhp:versionMicro", "1")
	w.End()
	w.End()
}

// parseAIT returns the table's first application that is to start at once and
// comes by HTTP. One without a control code counts as such.
func parseAIT(data []byte) (HbbTVApp, error) {
	root, err := xmldoc.Parse(data, maxAITBytes)
	if err != nil {
		return HbbTVApp{}, err
	}
	for e := range root.Child("ApplicationDiscovery").Child("ApplicationList").All("Application") {
		code := e.Child("applicationDescriptor").ChildText("controlCode")
		if code != "" && !strings.EqualFold(code, "AUTOSTART") {
			continue
		}
		for transport := range e.All("applicationTransport") {
			if base := transport.ChildText("URLBase"); base != "" {
				return readAITApp(e, base)
			}
		}
	}
	return HbbTVApp{}, root.Errorf("no AUTOSTART application has a URLBase")
}

func readAITApp(e *xmldoc.Element, base string) (HbbTVApp, error) {
	u, err := parseAppURL(base + e.ChildText("applicationLocation"))
	if err != nil {
		return HbbTVApp{}, err
	}
	app := HbbTVApp{URL: u.String(), Name: e.ChildText("appName"), Language: e.Child("appName").Attr("Language")}
	id := e.Child("applicationIdentifier")
	if app.OrgID, err = parseAITNumber[uint32](id.ChildText("orgId")); err != nil {
		return HbbTVApp{}, fmt.Errorf("orgId: %w", err)
	}
	if app.AppID, err = parseAITNumber[uint16](id.ChildText("appId")); err != nil {
		return HbbTVApp{}, fmt.Errorf("appId: %w", err)
	}
	return app, nil
}

// parseAITNumber takes an empty number as 0, since some companions leave them so.
func parseAITNumber[T uint16 | uint32](text string) (T, error) {
	return xmldoc.ParseUint[T](cmp.Or(text, "0"))
}
