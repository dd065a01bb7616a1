package esg

import (
	"fmt"
	"math"
	"time"

	"github.com/secondscreen/secondscreen/internal/faults"
)

// Validate reports missing identifiers, names and references, values out of
// range, periods that end before they start, times in Unix seconds, and what
// [Parse] could not read, as errors joined by [errors.Join]. It does not check
// [Extensions].
func (f *Fragment) Validate() error { return f.validate(f.unixTimes) }

func (f *Fragment) validate(unixTimes bool) error {
	c := checker{label: f.label()}
	c.require(!unixTimes, "a time is in Unix seconds, and was read as such")
	for _, flaw := range f.flaws {
		c.require(false, "%w", flaw)
	}
	c.require(f.ID != "", "id is missing")
	c.period("validity", f.ValidFrom, f.ValidTo)
	switch {
	case f.Kind == KindService && f.Service != nil:
		c.service(f.Service)
	case f.Kind == KindSchedule && f.Schedule != nil:
		c.schedule(f.Schedule)
	case f.Kind == KindContent && f.Content != nil:
		c.content(f.Content)
	default:
		c.require(false, "Kind names no field that is set")
	}
	return c.Err("esg")
}

// Validate joins the findings of [Fragment.Validate] for each fragment. After
// 1,000 faulty ones it only counts.
func (u *Unit) Validate() error {
	var all faults.List
	for _, f := range u.Fragments {
		if err := f.Validate(); err != nil {
			all.Add(err)
		}
	}
	return all.Err("esg")
}

type checker struct {
	faults.List
	label string
}

func (c *checker) require(ok bool, format string, args ...any) {
	if !ok {
		c.Add(fmt.Errorf("esg: %s: %w", c.label, fmt.Errorf(format, args...)))
	}
}

func (c *checker) service(s *Service) {
	c.require(s.Name.Pick() != "", "Name is missing")
	for _, t := range s.Types {
		c.require(t <= math.MaxUint8, "ServiceType %d is above 255", t)
	}
}

func (c *checker) schedule(s *Schedule) {
	c.require(len(s.Services) > 0, "ServiceReference is missing")
	c.references(s.Services)
	for i, slot := range s.Slots {
		where := fmt.Sprintf("ContentReference %d", i+1)
		c.require(slot.ID != "", "%s has no idRef", where)
		for _, w := range slot.Windows {
			c.period(where, w.Start, w.End)
			c.require(w.Duration >= 0 && w.Duration/time.Second <= math.MaxUint32, "%s has a duration out of range", where)
		}
	}
}

func (c *checker) content(content *Content) {
	c.references(content.Services)
	c.require(content.Name.Pick() != "", "Name is missing")
	c.require(content.Length >= 0, "Length is negative")
	c.require(content.End.IsZero() || !content.End.Before(content.Start), "EndTime is before StartTime")
}

func (c *checker) references(refs []Reference) {
	for i, ref := range refs {
		c.require(ref.ID != "", "ServiceReference %d has no idRef", i+1)
	}
}

func (c *checker) period(what string, start, end time.Time) {
	c.require(fitsNTP(start) && fitsNTP(end), "%s has a time that NTP seconds cannot express", what)
	c.require(end.IsZero() || !end.Before(start), "%s ends before it starts", what)
}
