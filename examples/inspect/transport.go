package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/trigger/caption"
)

const (
	maxTracks       = 64
	maxTablePackets = 32      // a program table's section needs 6
	maxCommands     = 1 << 20 // twelve days at one a second
)

var errTooManyCommands = fmt.Errorf("the transport stream has more than %d caption commands", maxCommands)

// A transportStream is what the captions of each video stream carry.
type transportStream struct {
	Tracks []*track `json:"video"`

	packets  packetReader
	tables   map[uint16]int // for the PID of each program table, packets since one began
	damaged  int64
	commands int
}

func newTransportStream(in *bufio.Reader, stride int) *transportStream {
	return &transportStream{
		packets: packetReader{in: in, stride: stride},
		tables:  map[uint16]int{astits.PIDPAT: 0},
	}
}

func (ts *transportStream) read(ctx context.Context) error {
	demuxer := newDemuxer(ctx, &ts.packets, ts.divert)
	for {
		data, err := demuxer.next()
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case ts.packets.err != nil:
			return ts.packets.err
		case ts.commands > maxCommands:
			return errTooManyCommands
		case errors.Is(err, astits.ErrNoMorePackets):
			return ts.finish()
		case err != nil:
			ts.damaged++
		default:
			if err := ts.learn(data); err != nil {
				return err
			}
		}
	}
}

// divert leaves the demuxer only the program tables to assemble. Video goes to
// its track, because the demuxer would collect a PES packet without limit, and
// copy all of it again for each transport packet.
func (ts *transportStream) divert(p *astits.Packet) (skip bool) {
	h := p.Header
	if h.TransportErrorIndicator {
		ts.damaged++
		return true
	}
	if count, isTable := ts.tables[h.PID]; isTable {
		if h.PayloadUnitStartIndicator {
			count = 0
		}
		ts.tables[h.PID] = min(count+1, maxTablePackets)
		return count == maxTablePackets
	}
	if t := ts.track(h.PID); t != nil && h.HasPayload && ts.commands <= maxCommands {
		start := 4
		if h.HasAdaptationField {
			start += 1 + p.AdaptationField.Length
		}
		before := len(t.Commands)
		t.addPacket(p, ts.packets.packet[min(start, packetLen):])
		ts.commands += len(t.Commands) - before
	}
	return true
}

func (ts *transportStream) track(pid uint16) *track {
	if i := slices.IndexFunc(ts.Tracks, func(t *track) bool { return t.PID == pid }); i >= 0 {
		return ts.Tracks[i]
	}
	return nil
}

var codecNames = map[caption.Codec]string{caption.MPEG2: "MPEG-2", caption.H264: "H.264", caption.H265: "H.265"}

// learn follows the program tables to the video streams.
func (ts *transportStream) learn(data *astits.DemuxerData) error {
	if data.PAT != nil {
		for _, program := range data.PAT.Programs {
			if _, known := ts.tables[program.ProgramMapID]; !known && program.ProgramNumber != 0 {
				ts.tables[program.ProgramMapID] = 0
			}
		}
	}
	if data.PMT == nil {
		return nil
	}
	for _, es := range data.PMT.ElementaryStreams {
		codec := caption.Codec(es.StreamType)
		if codecNames[codec] == "" {
			continue
		}
		t := ts.track(es.ElementaryPID)
		if t == nil {
			if len(ts.Tracks) == maxTracks {
				return fmt.Errorf("the transport stream has more than %d video streams", maxTracks)
			}
			t = &track{Program: data.PMT.ProgramNumber, PID: es.ElementaryPID, Commands: []command{}}
			ts.Tracks = append(ts.Tracks, t)
		}
		t.codec, t.Codec = codec, codecNames[codec]
	}
	return nil
}

func (ts *transportStream) finish() error {
	if len(ts.Tracks) == 0 {
		return errors.New("no program map in the transport stream names MPEG-2, H.264 or H.265 video")
	}
	for _, t := range ts.Tracks {
		before := len(t.Commands)
		t.finish()
		ts.commands += len(t.Commands) - before
	}
	if ts.commands > maxCommands {
		return errTooManyCommands
	}
	return nil
}

// Validate reports what may have cost a trigger, and the faults of those found.
func (ts *transportStream) Validate() error {
	var findings []error
	note := func(count int64, what string) {
		if count > 0 {
			findings = append(findings, fmt.Errorf("%s: %d", what, count))
		}
	}
	// Before the first packet of a recording lies its time stamp.
	if ts.packets.skipped > int64(ts.packets.stride-packetLen) {
		note(ts.packets.skipped, "bytes outside any transport packet")
	}
	note(ts.damaged, "damaged transport packets or tables")
	for _, t := range ts.Tracks {
		place := fmt.Sprintf("PID %d: ", t.PID)
		note(t.scrambled, place+"scrambled packets")
		note(t.damaged, place+"pictures that are damaged or over 8 MiB")
		note(t.Captions.SequenceGaps, place+"gaps between caption packets")
		note(t.Captions.Discarded, place+"command segments discarded")
		for _, c := range t.Commands {
			if c.fault != nil {
				findings = append(findings, fmt.Errorf("%sat %d ms: %w", place, c.Time, c.fault))
			}
		}
	}
	return errors.Join(findings...)
}
