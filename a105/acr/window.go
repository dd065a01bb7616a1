package acr

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

// A window is an activation and the frames that carry it, both ends included.
type window struct {
	event        trigger.Event
	at           time.Duration
	from, length time.Duration
	order        int // breaks ties of at: the AMT's first, then by arrival
}

func (w window) trigger(locator string) trigger.Trigger {
	return trigger.Trigger{Locator: locator, Event: w.event, HasEvent: true, EventTime: w.at, HasEventTime: true}
}

// A windowIndex finds the windows that cover a frame without looking at the rest.
// It files each under the cell in which it begins, on a grid whose cells are
// longer than the window. So one that covers a frame begins in the frame's cell
// or in the one before. The zero value is empty.
type windowIndex struct {
	cells map[cell][]window
	grids uint64 // bit n is set once the grid of 2^n ms has been used
}

// A cell is the numberth span of 2^grid ms. Media Time wraps at 2^32 ms, as a
// uint32 does.
type cell struct {
	grid   int
	number uint32
}

func cellAt(grid int, m time.Duration) cell {
	return cell{grid, uint32(wrap(m).Milliseconds()) >> grid}
}

func (w window) cell() cell {
	const rounding = 2 // ms, as both ends are truncated
	return cellAt(min(bits.Len64(uint64(w.length.Milliseconds()+rounding)), 32), w.from)
}

func (x *windowIndex) add(w window) {
	if x.cells == nil {
		x.cells = map[cell][]window{}
	}
	c := w.cell()
	x.cells[c] = append(x.cells[c], w)
	x.grids |= 1 << c.grid
}

func (x *windowIndex) remove(w window) {
	c := w.cell()
	x.cells[c] = slices.DeleteFunc(x.cells[c], func(o window) bool { return o == w })
	if len(x.cells[c]) == 0 {
		delete(x.cells, c)
	}
}

// appendCovering appends the windows that cover Media Time m. The very longest
// come twice.
func (x *windowIndex) appendCovering(found []window, m time.Duration) []window {
	for grids := x.grids; grids != 0; grids &= grids - 1 {
		grid := bits.TrailingZeros64(grids)
		for _, c := range []cell{cellAt(grid, m), cellAt(grid, m-time.Millisecond<<grid)} {
			for _, w := range x.cells[c] {
				if wrap(m-w.from) <= w.length {
					found = append(found, w)
				}
			}
		}
	}
	return found
}

// A dynamicSet holds a segment's dynamic activations. The zero value is empty.
type dynamicSet struct {
	index        windowIndex
	byEvent      map[trigger.Event][]window // sorted by at
	count, added int
}

// search returns the place of a time among windows that are sorted by it.
func search(windows []window, at time.Duration) (int, bool) {
	return slices.BinarySearchFunc(windows, at, func(w window, at time.Duration) int { return cmp.Compare(w.at, at) })
}

// has reports whether w's event is activated at w's time already.
func (d *dynamicSet) has(w window) bool {
	_, found := search(d.byEvent[w.event], w.at)
	return found
}

func (d *dynamicSet) add(w window) {
	if d.byEvent == nil {
		d.byEvent = map[trigger.Event][]window{}
	}
	w.order = d.added
	d.added++
	d.count++
	i, _ := search(d.byEvent[w.event], w.at)
	d.byEvent[w.event] = slices.Insert(d.byEvent[w.event], i, w)
	d.index.add(w)
}

// prolong makes the window of w's activation in which w begins last to w's end,
// and reports whether there is one. Steady repeats thus take no more room.
func (d *dynamicSet) prolong(w window) bool {
	windows := d.byEvent[w.event]
	for i, _ := search(windows, w.at); i < len(windows) && windows[i].at == w.at; i++ {
		if old := &windows[i]; wrap(w.from-old.from) <= old.length {
			d.index.remove(*old)
			old.length = max(old.length, wrap(w.from-old.from)+w.length)
			d.index.add(*old)
			return true
		}
	}
	return false
}

// removePending removes an event's activations that are not yet due, and reports
// whether there were any.
func (d *dynamicSet) removePending(event trigger.Event, now time.Duration) bool {
	before := d.count
	// They have the half of Media Time that follows now, which may run past the wrap.
	for _, start := range []time.Duration{now, now - period} {
		windows := d.byEvent[event]
		from, _ := search(windows, start+time.Millisecond)
		to, _ := search(windows, start+period/2)
		if from == to {
			continue
		}
		for _, w := range windows[from:to] {
			d.index.remove(w)
		}
		d.byEvent[event] = slices.Delete(windows, from, to)
		d.count -= to - from
	}
	return d.count < before
}
