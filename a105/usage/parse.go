package usage

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Parse reads a CDM. It keeps what it does not know, and refuses only a value
// that it cannot read or a later major version; see [Message.Validate].
func Parse(data []byte) (*Message, error) {
	root, err := xmldoc.Parse(data, MaxSize)
	if err != nil {
		return nil, fmt.Errorf("usage: %w", err)
	}
	if root.Name != "CDM" {
		return nil, fmt.Errorf("usage: %w", root.Errorf("the root is not CDM"))
	}
	root.SetAsideVendors()
	var p parser
	m := &Message{
		Version:    uint8(p.hex(root, "protocolVersion", 8, 0)),
		Extensions: root.Unknown("protocolVersion", "AVChannel", "NRTService"),
	}
	if major := m.Version >> 4; major != 0 {
		p.Fail(root.Errorf("major version %d is not supported", major))
	}
	m.Channels = slices.Grow(m.Channels, root.Count("AVChannel"))
	for e := range root.All("AVChannel") {
		m.Channels = append(m.Channels, p.channel(e))
	}
	m.NRTServices = slices.Grow(m.NRTServices, root.Count("NRTService"))
	for e := range root.All("NRTService") {
		m.NRTServices = append(m.NRTServices, p.nrtService(e))
	}
	if err := p.Err(); err != nil {
		return nil, fmt.Errorf("usage: %w", err)
	}
	return m, nil
}

type parser struct{ xmldoc.Reader }

func (p *parser) channel(e *xmldoc.Element) Channel {
	c := Channel{
		Number:      unpackChannel(p.hex(e, "channelNum", 16, unknownChannel)),
		ServiceType: xmldoc.Uint[uint8](&p.Reader, e, "serviceType"),
		Extensions:  e.Unknown("channelNum", "serviceType", "ViewInterval"),
	}
	c.Views = slices.Grow(c.Views, e.Count("ViewInterval"))
	for v := range e.All("ViewInterval") {
		c.Views = append(c.Views, View{
			Interval:  p.interval(v),
			Display:   xmldoc.Uint[Display](&p.Reader, v, "usageType"),
			TimeShift: p.Bool(v, "timeShift", false),
			Viewed:    Interval{p.Time(v, "viewStartTime"), p.Time(v, "viewEndTime")},
			Apps:      p.items(v, "DOInterval", "doId"),
			Extensions: v.Unknown("startTime", "endTime", "usageType", "timeShift",
				"viewStartTime", "viewEndTime", "DOInterval"),
		})
	}
	return c
}

func (p *parser) nrtService(e *xmldoc.Element) NRTService {
	s := NRTService{ID: p.hex(e, "serviceID", 16, 0xFFFF), Extensions: e.Unknown("serviceID", "NRTInterval")}
	s.Selections = slices.Grow(s.Selections, e.Count("NRTInterval"))
	for v := range e.All("NRTInterval") {
		s.Selections = append(s.Selections, Selection{
			Interval:   p.interval(v),
			Items:      p.items(v, "NRTItem", "contentItemId"),
			Extensions: v.Unknown("startTime", "endTime", "NRTItem"),
		})
	}
	return s
}

func (p *parser) items(parent *xmldoc.Element, name, id string) (items []Item) {
	items = slices.Grow(items, parent.Count(name))
	for e := range parent.All(name) {
		items = append(items, Item{e.Attr(id), p.interval(e), e.Unknown(id, "startTime", "endTime")})
	}
	return items
}

func (p *parser) interval(e *xmldoc.Element) Interval {
	return Interval{p.Time(e, "startTime"), p.Time(e, "endTime")}
}

func (p *parser) hex(e *xmldoc.Element, name string, bits int, otherwise uint16) uint16 {
	return xmldoc.Value(&p.Reader, e, name, otherwise, func(s string) (uint16, error) {
		n, err := strconv.ParseUint(s, 16, bits)
		if err != nil {
			return 0, fmt.Errorf("%.32q is not a hexadecimal number of %d bits", s, bits)
		}
		return uint16(n), nil
	})
}
