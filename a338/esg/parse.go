package esg

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// maxFragmentSize is the largest fragment, in bytes, that is read or written.
const maxFragmentSize = 4 << 20

// ErrNotFragment reports XML other than a Service, Schedule or Content fragment.
var ErrNotFragment = errors.New("not a Service, Schedule or Content fragment")

// errDescriptor reports the index that is broadcast beside the delivery units.
var errDescriptor = fmt.Errorf("%w: it is a delivery descriptor, which only lists them", ErrNotFragment)

// Parse reads one fragment of up to 4 MiB, gzipped or not, in any namespace or
// none. Times are returned in UTC. One that would be after 2080 as NTP seconds is
// read as Unix seconds, which [Fragment.Validate] reports.
//
// An unreadable version or time is an error, since a guide would go wrong
// without it. Any other unreadable value is left zero, for [Fragment.Validate]
// to report.
func Parse(data []byte) (*Fragment, error) {
	data, err := unpack(data)
	if err != nil {
		return nil, err
	}
	f, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("esg: %w", err)
	}
	return f, nil
}

func parse(data []byte) (*Fragment, error) {
	doc, err := xmldoc.ParseDocument(data, maxFragmentSize)
	if err != nil {
		return nil, err
	}
	var p parser
	root := doc.Root
	f := &Fragment{Kind: Kind(root.Name), ID: root.Attr("id"), XML: doc.XML}
	root.AssumeNamespace(omaNamespace)
	switch f.Kind {
	case KindService:
		p.service(f, root)
	case KindSchedule:
		p.schedule(f, root)
	case KindContent:
		p.content(f, root)
	case "ServiceGuideDeliveryDescriptor":
		return nil, errDescriptor
	default:
		return nil, fmt.Errorf("%w: the root element is %.64q", ErrNotFragment, root.Name)
	}
	f.Version = xmldoc.Uint[uint32](&p.Reader, root, "version")
	f.ValidFrom, f.ValidTo = p.ntp(root, "validFrom"), p.ntp(root, "validTo")
	if root.Attr("version") == "" {
		p.flaws = append(p.flaws, errors.New("version is missing"))
	}
	f.flaws, f.unixTimes = p.flaws, p.unixTimes
	if doc.Followed {
		p.Fail(errors.New("another document follows it; give each fragment separately"))
	}
	if err := p.Err(); err != nil {
		return nil, fmt.Errorf("%s: %w", f.label(), err)
	}
	return f, nil
}

// label names f in an error.
func (f *Fragment) label() string { return fmt.Sprintf("%s %.80q", f.Kind, f.ID) }

// A parser keeps the first error that spoils a fragment, and the flaws that do not.
type parser struct {
	xmldoc.Reader
	flaws     []error
	unixTimes bool
}

func (p *parser) service(f *Fragment, root *xmldoc.Element) {
	private := root.Child("PrivateExt")
	atsc := private.Child("ATSC3ServiceExtension")
	known := []string{"Icon", "MajorChannelNum", "MinorChannelNum"}
	s := &Service{
		GlobalID:    root.Attr("globalServiceID"),
		Name:        texts(root, "Name"),
		Description: texts(root, "Description"),
	}
	for e := range root.All("ServiceType") {
		if t := optional(p, e, e.Text(), xmldoc.ParseUint[uint8]); t != 0 || e.Text() == "0" {
			s.Types = append(s.Types, ServiceType(t))
		}
	}
	if atsc != nil {
		s.Extensions, f.Private = atsc.Unknown(known...), private.Unknown("ATSC3ServiceExtension")
	} else { // early encoders leave the wrapper out
		atsc, f.Private = private, private.Unknown(known...)
	}
	major, minor := atsc.Child("MajorChannelNum"), atsc.Child("MinorChannelNum")
	s.Icons = p.icons(atsc, "Icon")
	s.MajorChannel = optional(p, major, major.Text(), xmldoc.ParseUint[uint16])
	s.MinorChannel = optional(p, minor, minor.Text(), xmldoc.ParseUint[uint16])
	f.Service, f.Extensions = s, unknown(root, "globalServiceID", "ServiceType", "Name", "Description")
}

func (p *parser) schedule(f *Fragment, root *xmldoc.Element) {
	s := &Schedule{Services: serviceReferences(root)}
	s.Slots = slices.Grow(s.Slots, root.Count("ContentReference"))
	for e := range root.All("ContentReference") {
		slot := Slot{Reference: Reference{ID: e.Attr("idRef"), Extensions: e.Unknown("idRef", "PresentationWindow")}}
		slot.Windows = slices.Grow(slot.Windows, e.Count("PresentationWindow"))
		for w := range e.All("PresentationWindow") {
			slot.Windows = append(slot.Windows, Window{
				Start:      p.ntp(w, "startTime"),
				End:        p.ntp(w, "endTime"),
				Duration:   time.Duration(xmldoc.Uint[uint32](&p.Reader, w, "duration")) * time.Second,
				Extensions: w.Unknown("startTime", "endTime", "duration"),
			})
		}
		s.Slots = append(s.Slots, slot)
	}
	f.Schedule, f.Extensions = s, unknown(root, "ServiceReference", "ContentReference")
	f.Private = root.Child("PrivateExt").Unknown()
}

func (p *parser) content(f *Fragment, root *xmldoc.Element) {
	private, length := root.Child("PrivateExt"), root.Child("Length")
	c := &Content{
		Services:    serviceReferences(root),
		Name:        texts(root, "Name"),
		Description: texts(root, "Description"),
		Start:       p.dateTime(root.Child("StartTime")),
		End:         p.dateTime(root.Child("EndTime")),
		Length:      optional(p, length, length.Text(), xmldoc.ParseDuration),
		Icons:       p.icons(private, "ContentIcon"),
	}
	for _, e := range root.Children {
		switch e.Name {
		case "ContentAdvisoryRatings":
			for dimension := range e.All("RatingDimVal") {
				c.Ratings = appendText(c.Ratings, dimension.ChildText("RatingValueString"))
			}
		case "OtherRatings":
			c.Ratings = appendText(c.Ratings, e.ChildText("RatingInformationString"))
		case "ParentalRating":
			c.Ratings = appendText(c.Ratings, e.Text())
		case "Genre":
			c.Genres = appendText(c.Genres, cmp.Or(e.Attr("href"), e.Text()))
		}
	}
	f.Content, f.Private = c, private.Unknown("ContentIcon")
	f.Extensions = unknown(root, "ServiceReference", "Name", "Description", "StartTime", "EndTime", "Length")
}

func (p *parser) icons(parent *xmldoc.Element, name string) []Icon {
	var icons []Icon
	icons = slices.Grow(icons, parent.Count(name))
	for e := range parent.All(name) {
		icons = append(icons, Icon{
			URL:        e.Text(),
			MIMEType:   e.Attr("MIMEType"),
			Width:      optional(p, e, e.Attr("width"), xmldoc.ParseUint[uint32]),
			Height:     optional(p, e, e.Attr("height"), xmldoc.ParseUint[uint32]),
			Extensions: e.Unknown("MIMEType", "width", "height"),
		})
	}
	return icons
}

func (p *parser) ntp(e *xmldoc.Element, name string) time.Time {
	return xmldoc.Value(&p.Reader, e, name, time.Time{}, func(s string) (time.Time, error) {
		t, isUnix, err := parseSeconds(s)
		p.unixTimes = p.unixTimes || isUnix
		return t, err
	})
}

func (p *parser) dateTime(e *xmldoc.Element) time.Time {
	if e.Text() == "" {
		return time.Time{}
	}
	t, err := xmldoc.ParseTime(e.Text())
	if err == nil {
		return t
	}
	t, isUnix, _ := parseSeconds(e.Text())
	if !isUnix {
		p.Fail(e.Errorf("%w", err))
	}
	p.unixTimes = true
	return t
}

// optional reads a value of e that a fragment can do without.
func optional[T any](p *parser, e *xmldoc.Element, text string, parse func(string) (T, error)) (value T) {
	if text == "" {
		return value
	}
	parsed, err := parse(text)
	if err != nil {
		p.flaws = append(p.flaws, e.Errorf("%w", err))
		return value
	}
	return parsed
}

// texts takes the words from an attribute, as A/332 has them, or else from the
// element's body, as OMA does.
func texts(parent *xmldoc.Element, name string) Texts {
	var ts Texts
	ts = slices.Grow(ts, parent.Count(name))
	for e := range parent.All(name) {
		ts = append(ts, Text{Lang: e.Lang(), Value: cmp.Or(e.Attr("text"), e.Prose()), Extensions: e.Unknown("lang", "text")})
	}
	return ts
}

func serviceReferences(root *xmldoc.Element) []Reference {
	var refs []Reference
	refs = slices.Grow(refs, root.Count("ServiceReference"))
	for e := range root.All("ServiceReference") {
		refs = append(refs, Reference{ID: e.Attr("idRef"), Extensions: e.Unknown("idRef")})
	}
	return refs
}

// unknown returns what root has beyond known and the parts of every fragment.
func unknown(root *xmldoc.Element, known ...string) Extensions {
	return root.Unknown(append(known, "id", "version", "validFrom", "validTo", "PrivateExt")...)
}

func appendText(list []string, text string) []string {
	if text == "" {
		return list
	}
	return append(list, text)
}
