package main

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/a105/signaling"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/osn"
	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/tpt"
)

// A format is one kind of file. If the value that it parses has a Validate
// method, the findings are reported.
type format struct {
	name    string
	matches func(file) bool
	parse   func(file) (any, error)
}

// formats are tried in order. Those that may have XML inside come before XML.
var formats = []format{
	{"MacCaption (MCC) file, for the same", isMCC, parseMCC},
	{"A/105 packaged application (W3C widget)", isZIP, parseWidget},
	{"A/105 Signaling Server response", isSignalingResponse, with(signaling.ParseResponse)},
	{"A/105 NRT services summary descriptor", isSummary, with(signaling.ParseSummary)},
	{"A/105 private sections with TPTs", isSections, parseSections},
	{"A/105 private sections with PDI tables", isPDISections, parseSections},
	{"A/332 service guide delivery unit", isGuideUnit, parseGuideUnit},
	{"A/332 service guide fragment (Service, Schedule or Content)", isGuideFragment, with(esg.Parse)},
	{"A/331 Low Level Signaling table with an AEAT or an OSN", isLLS, parseLLS},
	{"A/105 multipart message with a TPT", isMultipart, parseMultipart},
	{"SSDP message", isSSDP, parseSSDP},
	{"UPnP device description", hasRoot("root"), with(upnp.ParseDescription)},
	{"UPnP service description (SCPD)", hasRoot("scpd"), with(upnp.ParseSCPD)},
	{"UPnP event (GENA property set)", hasRoot("propertyset"), parseEvent},
	{"DIAL application information", hasRoot("service"), with(dial.ParseInfo)},
	{"A/331 Advanced Emergency Information Table (AEAT)", hasRoot("AEAT"), with(aeat.Parse)},
	{"A/331 On Screen message Notification (OSN)", hasRoot("OnScreenMessageNotification"), with(osn.Parse)},
	{"A/105 trigger, augmented trigger or channel change for a second screen", isScreenMessage, parseScreenMessage},
	{"A/105 TDO Parameters Table (TPT)", hasRoot("TPT"), with(tpt.Parse)},
	{"A/105 Activation Messages Table (AMT)", hasRoot("AMT"), with(tpt.ParseAMT)},
	{"A/105 URL List", hasRoot("UrlList"), with(tpt.ParseURLList)},
	{"A/105 PDI table", hasRoot("PDITable"), with(pdi.Parse)},
	{"A/105 PDI question", hasRoot("QIAD", "QBAD", "QSAD", "QTAD", "QAAD"), with(pdi.ParseDocument)},
	{"A/105 filtering criteria", hasRoot("FilteringCriteria"), with(pdi.ParseFilter)},
	{"A/105 filtering criteria descriptors", isFilterDescriptors, with(pdi.ParseFilterDescriptors)},
	usageFormat,
	{"RemoteUI listing", hasRoot("uilist"), with(remoteui.ParseListing)},
	{"RemoteUI device profile", hasRoot("deviceprofile"), with(remoteui.ParseProfile)},
	{"A/105 link metadata", hasRoot("LinkMetadata"), with(links.ParseMetadata)},
	{"A/105 content access download descriptor", hasRoot("Contents"), with(links.ParseDownload)},
}

// hasRoot matches XML whose root element has one of the local names.
func hasRoot(names ...string) func(file) bool {
	return func(f file) bool { return slices.Contains(names, f.root) }
}

// with adapts one of the SDK's parsers.
func with[T any](parse func([]byte) (T, error)) func(file) (any, error) {
	return func(f file) (any, error) { return parse(f.data) }
}

// isLLS looks for gzip data after the header of a plain table, or of the first
// table within a signed one (A/331, 6.2 and 6.7).
func isLLS(f file) bool {
	gzipAt := func(i int) bool { return bytes.HasPrefix(f.data[min(i, len(f.data)):], []byte{0x1F, 0x8B}) }
	return gzipAt(4) || gzipAt(9) && f.data[0] == 0xFE
}

func parseLLS(f file) (any, error) {
	table, header, err := aeat.ParseLLS(f.data)
	if errors.Is(err, aeat.ErrNotAEAT) {
		if notification, err := osn.ParseLLS(f.data); !errors.Is(err, osn.ErrNotOSN) {
			return notification, err
		}
	}
	return struct {
		Header aeat.LLSHeader `json:"lls"`
		*aeat.Table
	}{header, table}, err
}

// parseEvent trims the values. The SDK cannot, as it does not know which of
// them are strings.
func parseEvent(f file) (any, error) {
	event, err := control.ParseEvent(f.data)
	if err != nil {
		return nil, err
	}
	for name, value := range event.Values {
		event.Values[name] = strings.TrimSpace(value)
	}
	return event, nil
}

var ssdpStartLine = regexp.MustCompile(`(?i)^\s*(NOTIFY|M-SEARCH|HTTP/1\.\d)\s`)

func isSSDP(f file) bool { return ssdpStartLine.Match(f.text) }

// parseSSDP reads the text, since a captured datagram may have been saved by an
// editor.
func parseSSDP(f file) (any, error) {
	text := bytes.TrimLeft(f.text, " \t\r\n")
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // Any byte decodes.
	}
	m, err := ssdp.Parse(text)
	return struct {
		ssdp.Message
		MaxAge float64 `json:"maxAge,omitzero"` // in seconds, as on the wire
		MX     float64 `json:"mx,omitzero"`
	}{m, m.MaxAge.Seconds(), m.MX.Seconds()}, err
}
