// Package mpegts finds the video of an MPEG-2 transport stream (ISO/IEC 13818-1).
//
// go-astits reads the program tables. Packets and PES packets are read here,
// because go-astits allocates for each packet, collects a PES packet without
// limit, and copies all of it again for each packet that it adds.
package mpegts

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

const maxStreams = 64

var (
	errNoPackets      = errors.New("the input has no transport packets")
	errNoVideo        = errors.New("no program map in the transport stream names MPEG-2, H.264 or H.265 video")
	errTooManyStreams = fmt.Errorf("the transport stream has more than %d video streams", maxStreams)
)

// A Role says what became of a packet's payload.
type Role uint8

// The roles of a packet.
const (
	Other     Role = iota // it is in no PES packet of video
	Collected             // it was added to its stream's open PES packet
	Repeated              // it is a second copy of its stream's last payload
)

// A Chunk is a piece of the input. The chunks in a row are the whole input.
type Chunk struct {
	// Raw is a packet with the 4 or 16 bytes that may follow it, or else bytes
	// that are in no packet.
	Raw    []byte
	Packet Packet  // the start of Raw, or nil
	Stream *Stream // nil unless Packet is an undamaged one of a video stream
	Role   Role
}

// A Demuxer reads a transport stream packet by packet.
type Demuxer struct {
	Streams []*Stream // in the order of their first mention in a program map

	Components []Component // of each program's latest map, by program number

	scanner scanner
	tables  *tableParser
	onPES   func(*Stream, PES)
	stray   int64 // bytes
	damaged int64 // packets and tables
	omitted int64 // components
}

// NewDemuxer returns a Demuxer that calls onPES for each PES packet of video. The
// call comes within the [Demuxer.Next] that finds the packet to have ended, so it
// holds the Collected chunks that were returned before. Its bytes are valid
// during the call.
func NewDemuxer(r io.Reader, onPES func(*Stream, PES)) *Demuxer {
	return &Demuxer{scanner: newScanner(r), tables: newTableParser(), onPES: onPES}
}

// Next returns the next chunk, which is valid until the next call. Any error is
// final, and the open PES packets are delivered before it. It is io.EOF at the
// end of a stream that had video.
func (d *Demuxer) Next() (Chunk, error) {
	raw, isPacket, err := d.scanner.next()
	c := Chunk{Raw: raw}
	if isPacket {
		c.Packet = raw[:PacketLen]
		err = d.route(&c)
	} else {
		d.stray += int64(len(raw))
	}
	if err != nil {
		return Chunk{}, d.finish(err)
	}
	return c, nil
}

func (d *Demuxer) route(c *Chunk) error {
	p := c.Packet
	if p.damaged() {
		d.damaged++
		return nil
	}
	if d.tables.carries(p.PID()) {
		return d.readTable(p)
	}
	if p.discontinuous() {
		for _, s := range d.Streams {
			s.announced = s.announced || s.clockPID == p.PID()
		}
	}
	if c.Stream = d.stream(p.PID()); c.Stream != nil && p.HasPayload() {
		c.Role = c.Stream.add(p)
	}
	return nil
}

func (d *Demuxer) stream(pid uint16) *Stream {
	if i := slices.IndexFunc(d.Streams, func(s *Stream) bool { return s.PID == pid }); i >= 0 {
		return d.Streams[i]
	}
	return nil
}

func (d *Demuxer) readTable(p Packet) error {
	maps, err := d.tables.add(p)
	if err != nil {
		d.damaged++
	}
	for _, m := range maps {
		d.learnComponents(m)
		if err := d.learn(m); err != nil {
			return err
		}
	}
	return nil
}

// learn notes the video streams of a program.
func (d *Demuxer) learn(m *astits.PMTData) error {
	var listed []*Stream
	for _, es := range m.ElementaryStreams {
		codec := caption.Codec(es.StreamType)
		if codec != caption.MPEG2 && codec != caption.H264 && codec != caption.H265 {
			continue
		}
		s := d.stream(es.ElementaryPID)
		if s == nil {
			if len(d.Streams) == maxStreams {
				return errTooManyStreams
			}
			s = &Stream{Program: m.ProgramNumber, PID: es.ElementaryPID, onPES: d.onPES}
			d.Streams = append(d.Streams, s)
		}
		if s.Codec != codec {
			s.end(false) // The open picture is in the old coding.
		}
		s.Codec, s.clockPID = codec, m.PCRPID
		listed = append(listed, s)
	}
	for _, s := range d.Streams {
		if s.Program == m.ProgramNumber && s.Successor == nil && len(listed) > 0 && !slices.Contains(listed, s) {
			s.Successor = listed[0]
		}
	}
	return nil
}

func (d *Demuxer) finish(err error) error {
	for _, s := range d.Streams {
		s.end(false)
	}
	switch {
	case !errors.Is(err, io.EOF) || len(d.Streams) > 0:
		return err
	case d.scanner.stride == 0:
		return errNoPackets
	}
	return errNoVideo
}

// Skipped returns an error for each kind of damage met so far, with its count.
func (d *Demuxer) Skipped() []error {
	var findings []error
	note := func(count int64, what string) {
		if count > 0 {
			findings = append(findings, fmt.Errorf("%s: %d", what, count))
		}
	}
	// Before the first packet of a recording lies its time stamp.
	if d.stray > int64(d.scanner.stride-PacketLen) {
		note(d.stray, "bytes outside any transport packet")
	}
	note(d.damaged, "damaged transport packets or tables")
	note(d.omitted, "component tags beyond the limit")
	for _, s := range d.Streams {
		note(s.Scrambled, fmt.Sprintf("PID %d: scrambled packets", s.PID))
		note(s.Damaged, fmt.Sprintf("PID %d: pictures that are damaged or over 8 MiB", s.PID))
	}
	return findings
}
