package mpegts

import (
	"cmp"
	"slices"

	"github.com/asticode/go-astits"
)

const maxComponents = 1024

// A Component is an elementary stream that has a stream identifier descriptor
// (EN 300 468 6.2.39).
type Component struct {
	Program, PID uint16
	StreamType   uint8
	Tag          uint8
}

// learnComponents replaces the components of a program.
func (d *Demuxer) learnComponents(m *astits.PMTData) {
	d.Components = slices.DeleteFunc(d.Components, func(c Component) bool { return c.Program == m.ProgramNumber })
	at, _ := slices.BinarySearchFunc(d.Components, m.ProgramNumber, func(c Component, program uint16) int {
		return cmp.Compare(c.Program, program)
	})
	for _, es := range m.ElementaryStreams {
		descriptors := es.ElementaryStreamDescriptors
		i := slices.IndexFunc(descriptors, func(desc *astits.Descriptor) bool { return desc.StreamIdentifier != nil })
		switch {
		case i < 0:
		case len(d.Components) == maxComponents:
			d.omitted++
		default:
			c := Component{m.ProgramNumber, es.ElementaryPID, uint8(es.StreamType), descriptors[i].StreamIdentifier.ComponentTag}
			d.Components = slices.Insert(d.Components, at, c)
			at++
		}
	}
}
