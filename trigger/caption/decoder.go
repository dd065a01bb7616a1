package caption

import (
	"bytes"
	"fmt"
	"time"
)

// segmentTimeout is how long a command waits for its next segment (A/105 D.3).
const segmentTimeout = 2 * time.Second

// Stats counts what a [Decoder] has met. Many sequence gaps suggest that its
// pictures are not in presentation order.
type Stats struct {
	Packets      int64 `json:"packets"`      // of any service
	SequenceGaps int64 `json:"sequenceGaps"` // places where packets are missing
	ShortPackets int64 `json:"shortPackets"` // packets that ended early; their whole blocks are read
	CutBlocks    int64 `json:"cutBlocks"`    // blocks of any service that overran their packet
	Blocks       int64 `json:"blocks"`       // whole blocks of service 6
	Bytes        int64 `json:"bytes"`        // in those blocks
	Commands     int64 `json:"commands"`     // commands returned
	Discarded    int64 `json:"discarded"`    // segments that were malformed, or part of no whole command
}

// A Decoder turns cc_data into commands. The zero value is ready for use. It
// allocates nothing for ordinary captions.
type Decoder struct {
	stats Stats
	now   time.Duration
	done  []Command

	packet   [maxPacketLen]byte
	filled   int // bytes of the open packet; 0 if there is none
	sequence byte
	started  bool // whether sequence is known

	partial  Command // being reassembled
	segments int64   // in partial
	arrived  time.Duration

	onBlock func([]byte) // lets tests see service 6
}

// Decode reads one cc_data structure, from the byte that holds cc_count, and
// returns the commands that it completes. They are the caller's to keep.
//
// Pictures must come in presentation order. The time at is the picture's, from
// any origin. A half-assembled command is discarded if its next segment comes
// over two seconds later, or at an earlier time.
//
// The only error is [ErrTruncated], with which the commands of the triplets
// that are there are still returned. Other damage is counted in [Stats].
func (d *Decoder) Decode(at time.Duration, ccData []byte) ([]Command, error) {
	triplets, err := tripletsOf(ccData)
	return d.decode(at, triplets, err)
}

// DecodeTriplets is [Decoder.Decode] for triplets with no header, as video
// decoders and caption distribution packets supply them.
func (d *Decoder) DecodeTriplets(at time.Duration, triplets []byte) ([]Command, error) {
	var err error
	if len(triplets)%tripletLen != 0 {
		err = fmt.Errorf("%w: %d bytes are not whole triplets", ErrTruncated, len(triplets))
	}
	return d.decode(at, triplets, err)
}

// Reset discards any partly read packet and command. Call it after a channel
// change or a seek. It does not reset the [Stats].
func (d *Decoder) Reset() {
	d.discard()
	d.filled, d.started = 0, false
}

// Stats returns the counts so far.
func (d *Decoder) Stats() Stats { return d.stats }

func (d *Decoder) decode(at time.Duration, triplets []byte, truncated error) ([]Command, error) {
	d.now = at
	for ; len(triplets) >= tripletLen; triplets = triplets[tripletLen:] {
		switch triplets[0] &^ markerBits {
		case packetStarts:
			d.endPacket()
			d.startPacket(triplets[1] >> 6)
			d.extendPacket(triplets[1:tripletLen])
		case packetContinues:
			if d.filled > 0 {
				d.extendPacket(triplets[1:tripletLen])
			}
		}
	}
	if truncated != nil {
		d.endPacket() // Otherwise the next picture's bytes would stand in for the lost ones.
	}
	done := d.done
	d.done = nil
	return done, truncated
}

func (d *Decoder) startPacket(sequence byte) {
	d.stats.Packets++
	if d.started && sequence != (d.sequence+1)&sequenceMask {
		d.stats.SequenceGaps++
		d.discard()
	}
	d.sequence, d.started = sequence, true
}

func (d *Decoder) extendPacket(pair []byte) {
	d.filled += copy(d.packet[d.filled:], pair)
	if d.filled == packetLen(d.packet[0]) {
		d.endPacket()
	}
}

// endPacket reads the whole blocks of the open packet, if there is one.
func (d *Decoder) endPacket() {
	if d.filled == 0 {
		return
	}
	payload, missing := d.packet[1:d.filled], packetLen(d.packet[0])-d.filled
	d.filled = 0
	for len(payload) > 0 {
		service, block, rest, whole := cutBlock(payload)
		switch {
		case !whole:
			d.stats.CutBlocks++
			if service == triggerService {
				d.discard()
			}
		case service == triggerService:
			d.readBlock(block)
		}
		payload = rest
	}
	if missing > 0 {
		d.stats.ShortPackets++
	}
	if missing > segmentHeaderLen { // A segment may have been lost.
		d.discard()
	}
}

// readBlock walks code by code, since the parameters of ordinary captions can
// look like the start of a command.
func (d *Decoder) readBlock(block []byte) {
	d.stats.Blocks++
	d.stats.Bytes += int64(len(block))
	if d.onBlock != nil {
		d.onBlock(block)
	}
	for len(block) > 0 {
		n := codeLen(block)
		switch {
		case !isVariableLength(block):
		case block[1] != sdoPrivateData:
			d.discard()
		case n > len(block) || n < segmentHeaderLen+2:
			d.stats.Discarded++
			d.discard()
		default:
			d.readSegment(block[2], ID(block[segmentHeaderLen]), block[segmentHeaderLen+1:n])
		}
		block = block[min(n, len(block)):]
	}
}

// readSegment reassembles by the rules of A/105 D.3.
func (d *Decoder) readSegment(header byte, id ID, data []byte) {
	kind, waited := header&typeMask, d.now-d.arrived
	switch {
	case kind == first || kind == single:
		d.discard()
		d.partial = Command{ID: id, ProgramRelated: header&programBit != 0, Data: d.partial.Data[:0]}
	case d.segments == 0, id != d.partial.ID,
		waited < 0, waited > segmentTimeout,
		len(d.partial.Data)+len(data) > id.maxData():
		d.stats.Discarded++
		d.discard()
		return
	}
	d.partial.Data = append(d.partial.Data, data...)
	d.segments++
	d.arrived = d.now
	if kind == last || kind == single {
		d.done = append(d.done, Command{id, d.partial.ProgramRelated, bytes.Clone(d.partial.Data)})
		d.stats.Commands++
		d.segments = 0
	}
}

func (d *Decoder) discard() {
	d.stats.Discarded += d.segments
	d.segments = 0
}
