package usage

import (
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// The shortest intervals that are reported (A/105 9.2.1).
const (
	minStay = 10 * time.Second
	minApp  = 5 * time.Second
)

// Validate reports, joined, all that A/105 9.2.1 and 9.2.2 forbid in m.
func (m *Message) Validate() error {
	var f findings
	f.require(m.Version>>4 == 0, "CDM", "has a major version other than 0")
	for i, c := range m.Channels {
		where := fmt.Sprint("AVChannel ", i+1)
		f.require(len(c.Views) > 0, where, "has no ViewInterval")
		for j, v := range c.Views {
			where := fmt.Sprint(where, ", ViewInterval ", j+1)
			f.interval(where, v.Interval, minStay)
			f.require(v.Display != 0 && (v.Display <= Obscured || v.Display > 99), where, "has no usageType or a reserved one")
			if v.Viewed.complete() {
				f.interval(where+", view times", v.Viewed, 0)
			}
			f.items(where+", DOInterval ", v.Apps, v.Interval, minApp)
		}
	}
	for i, s := range m.NRTServices {
		where := fmt.Sprint("NRTService ", i+1)
		f.require(len(s.Selections) > 0, where, "has no NRTInterval")
		for j, v := range s.Selections {
			where := fmt.Sprint(where, ", NRTInterval ", j+1)
			f.interval(where, v.Interval, minStay)
			f.items(where+", NRTItem ", v.Items, v.Interval, 0)
		}
	}
	return f.Err("usage")
}

func (i Interval) complete() bool { return !i.Start.IsZero() && !i.End.IsZero() }

func (i Interval) length() time.Duration { return i.End.Sub(i.Start) }

type findings struct{ faults.List }

func (f *findings) require(ok bool, where, fault string) {
	if !ok {
		f.Add(fmt.Errorf("usage: %s: %s", where, fault))
	}
}

func (f *findings) interval(where string, i Interval, least time.Duration) {
	f.require(i.complete(), where, "lacks its start or its end")
	if i.complete() {
		f.require(i.length() >= least, where, "lasts less than "+least.String())
		f.require(i.Start.UTC().Year() >= 1 && i.End.UTC().Year() <= 9999, where, "is outside the years 1 to 9999")
	}
}

func (f *findings) items(prefix string, items []Item, parent Interval, least time.Duration) {
	for i, item := range items {
		where := prefix + strconv.Itoa(i+1)
		f.require(!blank(item.ID), where, "has no identifier")
		f.interval(where, item.Interval, least)
		f.require(!item.Start.Before(parent.Start) && !item.End.After(parent.End), where, "is outside its parent's interval")
	}
}

// blank reports whether nothing of an identifier would survive in XML.
func blank(id string) bool {
	return !strings.ContainsFunc(strings.TrimSpace(id), func(r rune) bool { return r > ' ' && r != 0xFFFE && r != 0xFFFF })
}

// Marshal writes m as XML, if it is valid.
func (m *Message) Marshal() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	var w writer
	w.Declaration()
	w.Start("CDM", xmldoc.A("xmlns", namespace), attr("protocolVersion", "%02X", m.Version))
	for _, c := range m.Channels {
		w.Start("AVChannel", attr("channelNum", "%04X", packChannel(c.Number)), attr("serviceType", "%d", c.ServiceType))
		for _, v := range c.Views {
			shifted := 0
			if v.TimeShift {
				shifted = 1
			}
			w.Start("ViewInterval", timeAttr("startTime", v.Start), timeAttr("endTime", v.End),
				attr("usageType", "%d", v.Display), attr("timeShift", "%d", shifted),
				timeAttr("viewStartTime", v.Viewed.Start), timeAttr("viewEndTime", v.Viewed.End))
			w.items("DOInterval", "doId", v.Apps)
			w.end(v.Extensions)
		}
		w.end(c.Extensions)
	}
	for _, s := range m.NRTServices {
		w.Start("NRTService", attr("serviceID", "%04X", s.ID))
		for _, v := range s.Selections {
			w.Start("NRTInterval", timeAttr("startTime", v.Start), timeAttr("endTime", v.End))
			w.items("NRTItem", "contentItemId", v.Items)
			w.end(v.Extensions)
		}
		w.end(s.Extensions)
	}
	w.end(m.Extensions)
	data, err := w.Bytes()
	if err != nil {
		return nil, fmt.Errorf("usage: %w", err)
	}
	return data, nil
}

type writer struct{ xmldoc.Writer }

func (w *writer) items(name, id string, items []Item) {
	for _, item := range items {
		w.Start(name, xmldoc.A(id, item.ID), timeAttr("startTime", item.Start), timeAttr("endTime", item.End))
		w.end(item.Extensions)
	}
}

func (w *writer) end(x Extensions) {
	w.Extensions(x)
	w.End()
}

func attr(name, format string, value any) xml.Attr {
	return xmldoc.A(name, fmt.Sprintf(format, value))
}

func timeAttr(name string, t time.Time) xml.Attr {
	if t.IsZero() {
		return xmldoc.Opt(name, "")
	}
	return xmldoc.A(name, t.UTC().Format(time.RFC3339))
}
