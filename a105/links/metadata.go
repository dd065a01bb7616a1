package links

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

const metadataNamespace = "http://www.atsc.org/XMLSchemas/iss/iss-misc-1"

// Metadata is a LinkMetadata document (A/105 Table 7.3). Only URL is required.
type Metadata struct {
	URL   string `json:"url"`
	Title string `json:"title,omitempty"`

	// The channel and programme that offered the link. Both numbers are zero
	// if the channel is not known.
	MajorChannel uint16 `json:"majorChannel,omitempty"`
	MinorChannel uint16 `json:"minorChannel,omitempty"`
	ChannelName  string `json:"channelName,omitempty"`
	ProgramName  string `json:"programName,omitempty"`

	Expiration time.Time  `json:"expiration,omitzero"` // zero: never
	Icons      []Icon     `json:"icons,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// An Icon is an image that stands for a link or a packaged application.
type Icon struct {
	// Source is a URL for a link, and a file of the archive for a [Widget].
	Source     string     `json:"source"`
	Width      uint16     `json:"width,omitempty"` // in pixels; zero if not given
	Height     uint16     `json:"height,omitempty"`
	Extensions Extensions `json:"extensions,omitzero"`
}

// ParseMetadata reads a LinkMetadata document of at most 64 KiB.
func ParseMetadata(data []byte) (*Metadata, error) {
	root, err := parseRoot(data, "LinkMetadata", maxMetadata)
	if err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	root.SetAsideVendors()
	var r xmldoc.Reader
	m := &Metadata{
		URL:          root.Attr("url"),
		Title:        root.Attr("title"),
		MajorChannel: xmldoc.Uint[uint16](&r, root, "majChanNum"),
		MinorChannel: xmldoc.Uint[uint16](&r, root, "minChanNum"),
		ChannelName:  root.Attr("channelName"),
		ProgramName:  root.Attr("programName"),
		Expiration:   r.Time(root, "expiration"),
		Extensions:   root.Unknown("url", "title", "majChanNum", "minChanNum", "channelName", "programName", "expiration", "Icon"),
	}
	for e := range root.All("Icon") {
		m.Icons = append(m.Icons, Icon{
			Source:     e.Attr("source"),
			Width:      xmldoc.Uint[uint16](&r, e, "width"),
			Height:     xmldoc.Uint[uint16](&r, e, "height"),
			Extensions: e.Unknown("source", "width", "height"),
		})
	}
	if err := r.Err(); err != nil {
		return nil, fmt.Errorf("links: %w", err)
	}
	return m, nil
}

// Validate reports what A/105 7.4 forbids, and any URL that is not http or
// https. An icon's may be relative to the link's.
func (m *Metadata) Validate() error {
	var f findings
	f.add("LinkMetadata@url", checkURL(m.URL))
	f.add("LinkMetadata@expiration", checkTime(m.Expiration))
	for i, icon := range m.Icons {
		f.add(fmt.Sprintf("Icon %d", i+1), checkIcon(icon.Source))
	}
	return f.Err("links")
}

func checkIcon(source string) error {
	if source == "" {
		return errors.New("it has no source")
	}
	if u, err := url.Parse(source); err == nil && !u.IsAbs() && len(source) <= maxURL {
		return nil
	}
	return checkURL(source)
}

// Marshal writes the document, unless Validate finds fault with it.
func (m *Metadata) Marshal() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	minor := numberText(m.MinorChannel)
	if minor == "" && m.MajorChannel != 0 {
		minor = "0"
	}
	var w xmldoc.Writer
	w.Start("LinkMetadata", xmldoc.A("xmlns", metadataNamespace), xmldoc.A("url", m.URL), xmldoc.Opt("title", m.Title),
		xmldoc.Opt("majChanNum", numberText(m.MajorChannel)), xmldoc.Opt("minChanNum", minor),
		xmldoc.Opt("channelName", m.ChannelName), xmldoc.Opt("programName", m.ProgramName),
		xmldoc.Opt("expiration", timeText(m.Expiration)))
	for _, icon := range m.Icons {
		w.Start("Icon", xmldoc.A("source", icon.Source),
			xmldoc.Opt("width", numberText(icon.Width)), xmldoc.Opt("height", numberText(icon.Height)))
		w.Extensions(icon.Extensions)
		w.End()
	}
	w.Extensions(m.Extensions)
	w.End()
	return finish(&w, maxMetadata)
}
