package tpt

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/xmldoc"
	"github.com/secondscreen/secondscreen/trigger"
)

const (
	maxNibble   = 15
	maxItemSize = 1<<24 - 1
)

// Validate reports what A/105 6.3 forbids, and values that XML could not carry
// unchanged, as errors joined by errors.Join. After 1,000 it only counts.
func (t *TPT) Validate() error {
	c := checker{where: "TPT", findings: new(faults.List)}
	c.segment("id", t.ID, t.MinorVersion)
	c.require(!t.NoVersion, "has no tptVersion")
	c.date(t.ExpireDate)
	c.duration("updatingTime", t.UpdatingTime, time.Second, math.MaxUint16)
	c.optionalURL("baseURL", t.BaseURL)
	c.capabilities(t.Capabilities)
	c.single(t.Extensions, "Capabilities", "LiveTrigger")
	if live := t.LiveTrigger; live != nil {
		c.url("LiveTrigger URL", live.URL)
		c.duration("LiveTrigger pollPeriod", live.PollPeriod, time.Second, math.MaxUint8)
	}
	c.require(len(t.Apps) > 0, "has no TDO")
	seen := make(map[uint16]bool)
	for i := range t.Apps {
		app := &t.Apps[i]
		c.identified("TDO", app.ID, seen).app(app)
	}
	return c.err()
}

func (c checker) app(a *App) {
	c.require(a.Type == nil || *a.Type <= maxNibble, "appType is above 15")
	c.require(a.Frequency == nil || *a.Frequency <= Monthly, "frequencyOfUse is not one of 0 to 4")
	c.optionalURL("globalID", a.GlobalID)
	c.date(a.ExpireDate)
	c.files(a.URLs)
	c.capabilities(a.Capabilities)
	c.single(a.Extensions, "Capabilities")
	for _, origin := range a.Boundary {
		c.url("OriginURL", origin)
	}
	c.require(len(a.Boundary) > 0 || len(a.BoundaryExtensions.Attrs)+len(a.BoundaryExtensions.Elements) == 0,
		"ApplicationBoundary has no OriginURL")
	for i, item := range a.ContentItems {
		c := c.within("ContentItem", i+1)
		c.files(item.URLs)
		c.duration("pollPeriod", item.PollPeriod, time.Second, math.MaxUint8)
		c.require(item.PollPeriod == 0 || item.UpdatesAvail, "pollPeriod needs updatesAvail")
		c.require(item.Size <= maxItemSize, "size does not fit 24 bits")
	}
	c.require(len(a.Events) > 0, "has no Event")
	seen := make(map[uint16]bool)
	for i := range a.Events {
		event := &a.Events[i]
		c.identified("Event", event.ID, seen).event(event)
	}
}

func (c checker) event(e *Event) {
	c.require(slices.Contains(actions[:], e.Action), "action %.64q is not prep, exec, susp or kill", e.Action)
	c.require(e.Destination <= Both, "destination %d is not 1, 2 or 3", e.Destination)
	c.duration("diffusion", e.Diffusion, time.Second, math.MaxUint8)
	seen := make(map[uint16]bool)
	for _, d := range e.Data {
		c.identified("Data", d.ID, seen)
	}
}

// Validate reports what A/105 6.4 forbids, in the manner of [TPT.Validate].
// Activations out of order are no fault: their order is only recommended.
func (a *AMT) Validate() error { return a.check().err() }

// ValidateAgainst is [AMT.Validate], and also checks that t is the segment's
// TPT and has each target. One that it lacks is an [ErrNoTarget].
func (a *AMT) ValidateAgainst(t *TPT) error {
	c := a.check()
	if t == nil {
		c.report("has no TPT")
		return c.err()
	}
	c.require(a.SegmentID == t.ID, "segmentId %.64q is not the TPT's id %.64q", a.SegmentID, t.ID)
	index := t.Index()
	for i, act := range a.Activations {
		if _, err := index.Lookup(act.Event); err != nil {
			c.findings.Add(fmt.Errorf("%w (AMT, Activation %d)", err, i+1))
		}
	}
	return c.err()
}

func (a *AMT) check() checker {
	c := checker{where: "AMT", findings: new(faults.List)}
	c.segment("segmentId", a.SegmentID, a.MinorVersion)
	c.duration("beginMT", a.Begin, time.Millisecond, math.MaxUint32)
	c.require(len(a.Activations) > 0, "has no Activation")
	for i, act := range a.Activations {
		c := c.within("Activation", i+1)
		c.duration("startTime", act.Start, time.Millisecond, math.MaxUint32)
		if act.HasEnd {
			c.duration("endTime", act.End, time.Millisecond, math.MaxUint32)
			c.require(act.End >= act.Start, "endTime is before startTime")
		} else {
			c.require(act.End == 0, "End is set without HasEnd")
		}
	}
	return c
}

// Validate reports what A/105 6.5.2.3 forbids, in the manner of [TPT.Validate].
func (l *URLList) Validate() error {
	c := checker{where: "UrlList", findings: new(faults.List)}
	for _, u := range l.TPTs {
		c.url("TptUrl", u)
	}
	c.optionalURL("NrtSignalingUrl", l.Signaling)
	c.optionalURL("UrsUrl", l.Usage)
	c.optionalURL("PdiUrl", l.PDI)
	c.single(l.Extensions, "NrtSignalingUrl", "UrsUrl", "PdiUrl")
	return c.err()
}

// A checker adds findings about one element.
type checker struct {
	where    string
	findings *faults.List
}

func (c checker) within(element string, n int) checker {
	return checker{fmt.Sprintf("%s, %s %d", c.where, element, n), c.findings}
}

// identified enters a child whose ID must not be among those seen.
func (c checker) identified(element string, id uint16, seen map[uint16]bool) checker {
	c = c.within(element, int(id))
	c.require(!seen[id], "its ID is used twice")
	seen[id] = true
	return c
}

func (c checker) report(format string, args ...any) {
	c.findings.Add(fmt.Errorf("tpt: %s: %s", c.where, fmt.Sprintf(format, args...)))
}

func (c checker) require(ok bool, format string, args ...any) {
	if !ok {
		c.report(format, args...)
	}
}

// segment checks what the roots of a TPT and an AMT share.
func (c checker) segment(name, id string, minorVersion uint8) {
	t, err := trigger.Parse(id)
	c.require(err == nil && t.Locator == id, "%s %.64q is not a trigger's locator, such as tv.example/e12", name, id)
	c.require(minorVersion <= maxNibble, "minorProtocolVersion is above 15")
}

func (c checker) duration(name string, d, unit time.Duration, most int64) {
	if limit := time.Duration(most) * unit; d < 0 || d > limit || d%unit != 0 {
		c.report("%s %v is not a multiple of %v from 0 to %v", name, d, unit, limit)
	}
}

func (c checker) date(t time.Time) {
	year := t.UTC().Year()
	c.require(year >= 1 && year <= 9999, "expireDate is outside the years 1 to 9999")
}

func (c checker) files(urls []URL) {
	c.require(len(urls) > 0, "has no URL")
	for _, u := range urls {
		c.url("URL", u.Value)
	}
}

func (c checker) url(name, value string) {
	c.require(strings.TrimSpace(value) != "", "%s is empty", name)
	c.optionalURL(name, value)
}

func (c checker) optionalURL(name, value string) {
	_, err := url.Parse(value)
	c.require(err == nil, "%s %.64q is not a URI", name, value)
}

func (c checker) capabilities(text Capabilities) {
	if text != "" {
		e, err := xmldoc.Parse([]byte(text), MaxSize)
		c.require(err == nil && e.Name == capabilitiesName, "Capabilities is not the XML of a Capabilities element")
	}
}

// single finds the repeats of elements that may occur only once, which Parse
// leaves among the extensions.
func (c checker) single(x Extensions, names ...string) {
	for _, e := range x.Elements {
		ours := e.Name.Space == namespace || e.Name.Space == ""
		c.require(!ours || !slices.Contains(names, e.Name.Local), "has more than one %s", e.Name.Local)
	}
}

func (c checker) err() error { return c.findings.Err("tpt") }
