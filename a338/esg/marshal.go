package esg

import (
	"encoding/xml"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const (
	omaNamespace  = "urn:oma:xml:bcast:sg:fragments:1.1"
	atscNamespace = "tag:atsc.org,2016:XMLSchemas/ATSC3/SA/1.0/"
)

// Marshal writes the fragment from its fields, in the form of A/332. It refuses
// one that [Fragment.Validate] finds fault with, except that times which came in
// Unix seconds are written as NTP. Extensions follow the elements that this
// package defines; to pass a fragment on as it came, use its XML.
func (f *Fragment) Marshal() ([]byte, error) {
	if err := f.validate(false); err != nil {
		return nil, err
	}
	var w writer
	w.Declaration()
	attrs := []xml.Attr{
		xmldoc.A("xmlns", omaNamespace), xmldoc.A("xmlns:sa", atscNamespace),
		xmldoc.A("id", f.ID), xmldoc.A("version", decimal(f.Version)),
		xmldoc.Opt("validFrom", formatNTP(f.ValidFrom)), xmldoc.Opt("validTo", formatNTP(f.ValidTo)),
	}
	switch f.Kind {
	case KindService:
		w.Start("Service", append(attrs, xmldoc.Opt("globalServiceID", f.Service.GlobalID))...)
		w.service(f)
	case KindSchedule:
		w.Start("Schedule", attrs...)
		w.schedule(f)
	case KindContent:
		w.Start("Content", attrs...)
		w.content(f)
	}
	w.End()
	data, err := w.Bytes()
	if err == nil && len(data) > maxFragmentSize {
		err = xmldoc.ErrTooLarge
	}
	if err != nil {
		return nil, fmt.Errorf("esg: %s: %w", f.label(), err)
	}
	return data, nil
}

type writer struct{ xmldoc.Writer }

func (w *writer) service(f *Fragment) {
	s := f.Service
	for _, t := range s.Types {
		w.Leaf("ServiceType", decimal(uint32(t)))
	}
	w.texts("Name", s.Name)
	w.texts("Description", s.Description)
	w.Extensions(f.Extensions)
	w.Start("PrivateExt")
	w.Start("sa:ATSC3ServiceExtension")
	w.icons("sa:Icon", s.Icons)
	if s.MajorChannel != 0 || s.MinorChannel != 0 {
		w.Leaf("sa:MajorChannelNum", decimal(uint32(s.MajorChannel)))
		w.Leaf("sa:MinorChannelNum", decimal(uint32(s.MinorChannel)))
	}
	w.end(s.Extensions)
	w.end(f.Private)
}

func (w *writer) schedule(f *Fragment) {
	w.references(f.Schedule.Services)
	for _, slot := range f.Schedule.Slots {
		w.Start("ContentReference", xmldoc.A("idRef", slot.ID))
		for _, window := range slot.Windows {
			w.Start("PresentationWindow", xmldoc.Opt("startTime", formatNTP(window.Start)),
				xmldoc.Opt("endTime", formatNTP(window.End)), nonZero("duration", uint32(window.Duration/time.Second)))
			w.end(window.Extensions)
		}
		w.end(slot.Extensions)
	}
	w.Extensions(f.Extensions)
	w.private(nil, f.Private)
}

func (w *writer) content(f *Fragment) {
	c := f.Content
	w.references(c.Services)
	w.texts("Name", c.Name)
	w.texts("Description", c.Description)
	w.dateTime("StartTime", c.Start)
	w.dateTime("EndTime", c.End)
	ratings, rest := partition(f.Extensions, "ContentAdvisoryRatings", "OtherRatings", "ParentalRating")
	genres, rest := partition(rest, "Genre")
	w.Extensions(ratings)
	if len(ratings.Elements) == 0 {
		for _, rating := range c.Ratings {
			w.Leaf("ParentalRating", rating)
		}
	}
	if c.Length != 0 {
		w.Leaf("Length", xmldoc.FormatDuration(c.Length))
	}
	w.Extensions(genres)
	if len(genres.Elements) == 0 {
		for _, genre := range c.Genres {
			w.genre(genre)
		}
	}
	w.Extensions(rest)
	w.private(c.Icons, f.Private)
}

func (w *writer) genre(genre string) {
	if u, err := url.Parse(genre); err == nil && u.IsAbs() && !strings.Contains(genre, " ") {
		w.Leaf("Genre", "", xmldoc.A("href", genre))
	} else {
		w.Leaf("Genre", genre)
	}
}

// partition takes the elements with the given local names out of x.
func partition(x Extensions, names ...string) (named, rest Extensions) {
	rest.Attrs = x.Attrs
	for _, e := range x.Elements {
		if slices.Contains(names, e.Name.Local) {
			named.Elements = append(named.Elements, e)
		} else {
			rest.Elements = append(rest.Elements, e)
		}
	}
	return named, rest
}

// private writes PrivateExt, unless it would be empty.
func (w *writer) private(icons []Icon, x Extensions) {
	if len(icons)+len(x.Attrs)+len(x.Elements) > 0 {
		w.Start("PrivateExt")
		w.icons("sa:ContentIcon", icons)
		w.end(x)
	}
}

func (w *writer) references(refs []Reference) {
	for _, ref := range refs {
		w.Start("ServiceReference", xmldoc.A("idRef", ref.ID))
		w.end(ref.Extensions)
	}
}

func (w *writer) texts(name string, ts Texts) {
	for _, t := range ts {
		w.Start(name, xmldoc.A("text", t.Value), xmldoc.Opt("xml:lang", t.Lang))
		w.end(t.Extensions)
	}
}

func (w *writer) icons(name string, icons []Icon) {
	for _, icon := range icons {
		w.Start(name, xmldoc.Opt("MIMEType", icon.MIMEType), nonZero("width", icon.Width), nonZero("height", icon.Height))
		w.Text(icon.URL)
		w.end(icon.Extensions)
	}
}

func (w *writer) dateTime(name string, t time.Time) {
	if !t.IsZero() {
		w.Leaf(name, t.UTC().Format(time.RFC3339Nano))
	}
}

// end closes the open element after its extensions.
func (w *writer) end(x Extensions) {
	w.Extensions(x)
	w.End()
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

// nonZero returns an attribute that is left out if n is 0.
func nonZero(name string, n uint32) xml.Attr {
	if n == 0 {
		return xmldoc.Opt(name, "")
	}
	return xmldoc.A(name, decimal(n))
}
