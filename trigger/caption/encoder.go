package caption

import (
	"errors"
	"slices"
)

// maxQueued is about a minute of a caption channel that carries nothing else.
const maxQueued = 2048

// maxPause is how many pictures with no caption data show that an unfinished
// packet has ended early.
const maxPause = 8

// ErrQueueFull means that an [Encoder] has no room among its 2048 waiting
// segments for those of a command.
var ErrQueueFull = errors.New("caption: too many commands are waiting")

type triplet [tripletLen]byte

var padding = triplet{markerBits | dtvccBit}

// Blank returns cc_data with count triplets of padding, for a picture that has
// no captions. The count is kept within 0 to 31; 600 a second, such as 20 at 30
// pictures a second, is the rate of the caption channel.
func Blank(count int) []byte {
	count = min(max(count, 0), maxTriplets)
	return slices.Concat([]byte{0x80 | processFlag | byte(count), 0xFF}, slices.Repeat(padding[:], count), []byte{0xFF})
}

// An Encoder puts commands into a stream of cc_data, beside the captions that
// are there. The zero value is ready for use.
//
// The stream must leave it room: a command of 52 bytes takes 32 triplets, and
// receivers discard one whose halves are over two seconds apart. Nor may the
// stream have variable-length commands of its own in service 6.
type Encoder struct {
	queue   [][]byte  // a packet for each waiting segment, not yet numbered
	backlog []triplet // numbered, and next to go out

	sequence byte // of the last packet in the backlog or sent
	started  bool

	// The state of the caption packets that were in the stream already.
	theirSequence byte
	theyStarted   bool
	theirRest     int // bytes still to come of the current packet
	theirPause    int // pictures since they last had data
}

// Add queues a command. It fails with what [Command.Validate] reports, or with
// [ErrQueueFull], and then queues nothing.
func (e *Encoder) Add(c Command) error {
	if err := c.Validate(); err != nil {
		return err
	}
	parts := slices.Collect(slices.Chunk(c.Data, maxSegmentData))
	if len(e.queue)+len(parts) > maxQueued {
		return ErrQueueFull
	}
	for i, data := range parts {
		header := segmentType(i, len(parts)) | byte(1+len(data))
		if c.ProgramRelated {
			header |= programBit
		}
		e.queue = append(e.queue, packetOf(append([]byte{ext1, sdoPrivateData, header, byte(c.ID)}, data...)))
	}
	return nil
}

func segmentType(i, count int) byte {
	switch {
	case count == 1:
		return single
	case i == 0:
		return first
	case i == count-1:
		return last
	}
	return middle
}

// packetOf returns a packet with one block of service 6.
func packetOf(block []byte) []byte {
	packet := append([]byte{0, triggerService<<5 | byte(len(block))}, block...)
	if len(packet)%2 != 0 {
		packet = append(packet, 0)
	}
	packet[0] = byte(len(packet) / 2)
	return packet
}

// Pending reports whether anything waits for a later picture.
func (e *Encoder) Pending() bool { return len(e.queue)+len(e.backlog) > 0 }

// Clone returns an independent Encoder in the same state. Filling copies of the
// coming pictures with it shows at which of them a command would arrive, which
// is the time that a Time Base Trigger must state.
func (e *Encoder) Clone() *Encoder {
	clone := *e
	clone.queue, clone.backlog = slices.Clone(e.queue), slices.Clone(e.backlog)
	return &clone
}

// Fill rewrites one picture's cc_data in place, using its padding for what is
// queued. Call it for every picture in presentation order, even with nothing
// queued, since it renumbers the stream's own packets. Those may be delayed by
// the 16 triplets of a segment; CEA-608 data is left alone.
//
// The only error is [ErrTruncated], after which nothing has changed.
func (e *Encoder) Fill(ccData []byte) error {
	triplets, err := tripletsOf(ccData)
	if err != nil {
		return err
	}
	slots := make([]*triplet, 0, maxTriplets)
	for ; len(triplets) > 0; triplets = triplets[tripletLen:] {
		if triplets[0]&dtvccBit != 0 {
			slots = append(slots, (*triplet)(triplets))
		}
	}
	e.merge(slots)
	for i, slot := range slots {
		if i < len(e.backlog) {
			*slot = e.backlog[i]
		} else if slot[0]&validBit != 0 {
			*slot = padding
		}
	}
	e.backlog = slices.Delete(e.backlog, 0, min(len(slots), len(e.backlog)))
	return nil
}

// merge appends a picture's existing packets to the backlog, and inserts queued
// packets between them where there is room.
func (e *Encoder) merge(slots []*triplet) {
	used := 0
	for _, t := range slots {
		if t[0]&validBit != 0 {
			used++
		}
	}
	if used > 0 {
		e.theirPause = 0
	} else if len(slots) > 0 {
		e.theirPause = min(e.theirPause+1, maxPause)
	}
	if e.theirPause == maxPause && len(e.queue) > 0 {
		e.theirRest = 0 // The packet ended early. Do not wait for the rest.
	}
	// Queued packets normally go after the existing ones. If existing packets span
	// pictures, the end of a picture is inside a packet, so they go before the next
	// packet's start instead.
	straddling := e.theirRest > 0
	for _, t := range slots {
		switch t[0] &^ markerBits {
		case packetStarts:
			if straddling {
				e.release(len(slots) - used)
			}
			e.passStart(*t)
			used--
		case packetContinues:
			if e.theirRest > 0 {
				e.backlog = append(e.backlog, *t)
				e.theirRest -= 2
			}
			used--
		}
	}
	if e.theirRest == 0 {
		e.release(len(slots))
	}
}

// passStart copies the first triplet of an existing packet to the backlog, with a
// new sequence number. A gap in the old numbers is kept, so that decoders still
// see the loss.
func (e *Encoder) passStart(t triplet) {
	theirs := t[1] >> 6
	switch {
	case e.theyStarted:
		e.sequence += theirs - e.theirSequence
	case e.started:
		e.sequence++
	default:
		e.sequence = theirs
	}
	e.started, e.theyStarted, e.theirSequence = true, true, theirs
	e.theirRest = packetLen(t[1]) - 2
	e.backlog = append(e.backlog, triplet{t[0], e.sequence<<6 | t[1]&0x3F, t[2]})
}

// release moves queued packets to the backlog while it is shorter than room.
func (e *Encoder) release(room int) {
	for len(e.queue) > 0 && len(e.backlog) < room {
		packet := e.queue[0]
		e.queue = e.queue[1:]
		if e.started {
			e.sequence++
		}
		e.started = true
		e.backlog = append(e.backlog, triplet{markerBits | packetStarts, e.sequence<<6 | packet[0], packet[1]})
		for pair := range slices.Chunk(packet[2:], 2) {
			e.backlog = append(e.backlog, triplet{markerBits | packetContinues, pair[0], pair[1]})
		}
	}
}
