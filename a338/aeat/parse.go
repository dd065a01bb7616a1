package aeat

import (
	"slices"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/a338/internal/aeatdoc"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxSize is the largest document, in bytes, that is read or written.
const maxSize = aeatdoc.MaxSize

// ErrNotAEAT reports a document or LLS table of another kind.
var ErrNotAEAT = aeatdoc.ErrNotAEAT

// Parse reads an AEAT of up to 4 MiB, in any namespace or none. A lone AEA
// element is read as a table of one. Times are returned in UTC.
//
// No value within a well-formed table is an error; see [Table.Validate].
func Parse(data []byte) (*Table, error) {
	var alerts []Alert
	root, err := aeatdoc.Read(data, func(e *xmldoc.Element, most int) {
		if alerts == nil {
			alerts = make([]Alert, 0, most)
		}
		alerts = append(alerts, parseAlert(e))
	})
	if err != nil {
		return nil, err
	}
	return &Table{Alerts: alerts, Extensions: root.Unknown("AEA")}, nil
}

func parseAlert(e *xmldoc.Element) Alert {
	a := Alert{
		ID:       e.Attr("aeaId"),
		Issuer:   e.Attr("issuer"),
		Audience: Audience(e.Attr("audience")),
		Type:     Type(e.Attr("aeaType")),
		RefID:    e.Attr("refAEAId"),
		Text:     parseTexts(e, "AEAText"),
		Extensions: e.Unknown("aeaId", "issuer", "audience", "aeaType", "refAEAId", "priority", "wakeup",
			"Header", "AEAText", "LiveMedia", "Media"),
	}
	if a.Type == TypeAlert || a.Type == TypeUpdate {
		a.expect(e, "priority")
	}
	a.Priority = attr(&a, e, "priority", "a number", strconv.Atoi)
	a.Wakeup = attr(&a, e, "wakeup", "a boolean", xmldoc.ParseBool)
	a.readHeader(a.single(e, "Header"))
	if live := a.single(e, "LiveMedia"); live != nil {
		a.readLiveMedia(live)
	}
	for media := range e.All("Media") {
		a.readMedia(media)
	}
	return a
}

func (a *Alert) readHeader(e *xmldoc.Element) {
	a.Effective = attr(a, e, "effective", "a time", xmldoc.ParseTime)
	a.Expires = attr(a, e, "expires", "a time", xmldoc.ParseTime)
	code := a.single(e, "EventCode")
	a.EventCode = EventCode{Type: code.Attr("type"), Value: code.Text(), Extensions: code.Unknown("type")}
	a.EventDesc = parseTexts(e, "EventDesc")
	a.Locations = slices.Grow(a.Locations, e.Count("Location"))
	for l := range e.All("Location") {
		a.Locations = append(a.Locations, Location{
			Type:       LocationType(l.Attr("type")),
			Value:      l.Text(),
			Extensions: l.Unknown("type"),
		})
	}
	a.HeaderExtensions = e.Unknown("effective", "expires", "EventCode", "EventDesc", "Location")
}

func (a *Alert) readLiveMedia(e *xmldoc.Element) {
	a.expect(e, "serviceId")
	a.LiveMedia = &LiveMedia{
		ServiceID:   attr(a, e, "serviceId", "a 16-bit number", xmldoc.ParseUint[uint16]),
		ServiceName: parseTexts(e, "ServiceName"),
		Extensions:  e.Unknown("bsid", "serviceId", "ServiceName"),
	}
	for field := range strings.FieldsSeq(e.Attr("bsid")) {
		if id, err := xmldoc.ParseUint[uint16](field); err != nil {
			a.flaw("bsid", field, "is not a 16-bit number")
		} else {
			a.LiveMedia.BSIDs = append(a.LiveMedia.BSIDs, id)
		}
	}
}

func (a *Alert) readMedia(e *xmldoc.Element) {
	a.Media = append(a.Media, Media{
		URL:           e.Attr("url"),
		AlternateURL:  e.Attr("alternateUrl"),
		Lang:          e.Lang(),
		Description:   e.Attr("mediaDesc"),
		Type:          MediaType(e.Attr("mediaType")),
		ContentType:   e.Attr("contentType"),
		ContentLength: attr(a, e, "contentLength", "a size", xmldoc.ParseUint[uint64]),
		AssociatedURL: e.Attr("mediaAssoc"),
		Extensions: e.Unknown("url", "alternateUrl", "lang", "mediaDesc", "mediaType",
			"contentType", "contentLength", "mediaAssoc"),
	})
}

func parseTexts(parent *xmldoc.Element, name string) Texts {
	var ts Texts
	ts = slices.Grow(ts, parent.Count(name))
	for e := range parent.All(name) {
		ts = append(ts, Text{Lang: e.Lang(), Value: e.Prose(), Extensions: e.Unknown("lang")})
	}
	return ts
}

// attr reads a typed attribute. One that is unreadable gives the zero value
// and becomes a flaw of a.
func attr[T any](a *Alert, e *xmldoc.Element, name, want string, parse func(string) (T, error)) T {
	var zero T
	text := e.Attr(name)
	if text == "" {
		return zero
	}
	value, err := parse(text)
	if err != nil {
		a.flaw(name, text, "is not "+want)
		return zero
	}
	return value
}

// expect records a flaw if a required attribute is absent. It is for those whose
// absence would otherwise be read as a valid zero.
func (a *Alert) expect(e *xmldoc.Element, name string) {
	if e.Attr(name) == "" {
		a.flaw(name, "", "is missing")
	}
}

// single returns a child that may occur only once. Any more become flaws.
func (a *Alert) single(parent *xmldoc.Element, name string) *xmldoc.Element {
	first := parent.Child(name)
	var extra xmldoc.Element
	for e := range parent.All(name) {
		if e != first {
			extra.Children = append(extra.Children, e)
		}
	}
	for _, e := range extra.Unknown().Elements {
		a.flaw(name, e.XML, "is one too many")
	}
	return first
}

func (a *Alert) flaw(name, value, problem string) {
	a.Flaws = append(a.Flaws, Flaw{Name: name, Value: value, Problem: problem})
}
