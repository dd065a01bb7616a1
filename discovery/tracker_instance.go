package discovery

import (
	"context"
	"slices"
	"strings"
	"time"
)

// Some products give every unit the same UDN. This file tells such boxes apart by
// their descriptions, and gives each an entry of its own.

// recheckDelay is the pause before a candidate is described again because its
// device now goes by other traits.
const recheckDelay = time.Second

// traits returns what a description says of which box this is, or "" if there is
// none. It leaves out URLs, which differ between the addresses of one box.
func (d *Device) traits() string {
	if d.Description == nil {
		return ""
	}
	root := &d.Description.Device
	return strings.Join([]string{
		root.UDN, root.FriendlyName, root.Manufacturer, root.ModelName, root.ModelNumber, root.SerialNumber,
	}, "\x00")
}

// MayBe reports whether d may be the device that an earlier search gave as was.
// It is not if the UDNs differ, or if d is in another Box and also describes
// itself differently, as a second box with the same UDN does.
func (d Device) MayBe(was Device) bool {
	now, before := d.traits(), was.traits()
	return strings.EqualFold(d.UDN, was.UDN) && (d.Box == was.Box || now == before || now == "" || before == "")
}

// rival returns the candidate that must be asked again before c, which gave these
// traits, can be placed, or nil. Other traits under a known UDN may be a second box,
// or the first one renamed and moved: only a second box leaves the first answering
// as before. Find has only just heard from both, and need not ask.
func (t *tracker) rival(c *candidate, traits string) *candidate {
	e := c.entry
	if !t.retry || len(t.entries[e.id]) > 1 || e.current == c || e.traits == "" || e.traits == traits {
		return nil
	}
	return e.current
}

// isSecondBox reports whether c, which gave these traits, is shown not to be the
// device of its entry. It is called with mu held, and releases it while it asks.
func (t *tracker) isSecondBox(ctx context.Context, c *candidate, traits string) bool {
	rival := t.rival(c, traits)
	if rival == nil {
		return !t.retry || len(t.entries[c.entry.id]) > 1
	}
	s := rival.service
	t.mu.Unlock()
	now := t.fetch(ctx, s)
	t.mu.Lock()
	return now.Err == nil && now.traits() != traits || len(t.entries[c.entry.id]) > 1
}

// place moves c, which works, to the entry that has its traits. If there is none
// and c is a second box, it makes one.
func (t *tracker) place(ctx context.Context, c *candidate, secondBox bool) {
	from, traits := c.entry, c.device.traits()
	if from.traits == traits {
		return
	}
	var to *entry
	for _, e := range t.entries[from.id] {
		if e.traits == traits {
			to = e
		}
	}
	if to == nil {
		if !secondBox || from.traits == "" || from.current == c { // the last: it was renamed
			return
		}
		to = t.addEntry(from.id)
	}
	if from.current == c {
		from.current = nil
	}
	from.candidates = slices.DeleteFunc(from.candidates, func(other *candidate) bool { return other == c })
	t.trim(to)
	c.entry, to.candidates = to, append(to.candidates, c)
	t.settle(ctx, from)
}

// addEntry adds an entry for a box with that ID, under the lowest free instance.
func (t *tracker) addEntry(id string) *entry {
	entries := t.entries[id]
	n := 0
	for n < len(entries) && entries[n].instance == n {
		n++
	}
	e := &entry{id: id, instance: n}
	t.entries[id] = slices.Insert(entries, n, e)
	return e
}

// recheck describes again the candidates of e that gave other traits than it now
// has. Each then agrees, fails, or turns out to be another box.
func (t *tracker) recheck(ctx context.Context, e *entry) {
	for _, c := range e.candidates {
		if t.retry && c.works() && c.device.traits() != e.traits {
			t.describe(ctx, c, recheckDelay)
		}
	}
}
