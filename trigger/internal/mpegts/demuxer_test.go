package mpegts

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/asticode/go-astits"
)

func packetOf(pid uint16, starts bool, counter int, payload []byte) Packet {
	p := bytes.Repeat([]byte{0xFF}, PacketLen)
	copy(p, []byte{syncByte, byte(pid >> 8), byte(pid), 0x10 | byte(counter%16)})
	if starts {
		p[1] |= 0x40
	}
	copy(p[headerLen:], payload)
	return p
}

// table returns the packets of one section.
func table(pid uint16, id byte, extension uint16, body []byte) (packets []byte) {
	size := 5 + len(body) + 4
	section := append([]byte{id, 0xB0 | byte(size>>8), byte(size), byte(extension >> 8), byte(extension), 0xC1, 0, 0}, body...)
	crc := ^uint32(0)
	for _, b := range section {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ 0x04C11DB7*(crc>>31)
		}
	}
	for part := range slices.Chunk(binary.BigEndian.AppendUint32(append([]byte{0}, section...), crc), PacketLen-headerLen) {
		packets = append(packets, packetOf(pid, packets == nil, len(packets)/PacketLen, part)...)
	}
	return packets
}

// programs has program 3 with H.264 on PID 0x31, and program 4 with count streams
// of MPEG-2 from PID 0x100.
func programs(count int) []byte {
	streams := []byte("\xE1\x00\xF0\x00")
	for i := range count {
		streams = append(streams, 0x02, 0xE1, byte(i), 0xF0, 0)
	}
	return slices.Concat(
		table(0, 0, 1, []byte("\x00\x03\xE0\x30\x00\x04\xE0\x40")),
		table(0x30, 2, 3, []byte("\xE0\x31\xF0\x00\x1B\xE0\x31\xF0\x00\x81\xE0\x34\xF0\x00")),
		table(0x40, 2, 4, streams))
}

func drain(input []byte) (d *Demuxer, raw []byte, err error) {
	d = NewDemuxer(bytes.NewReader(input), func(*Stream, PES) {})
	for err == nil {
		var c Chunk
		c, err = d.Next()
		raw = append(raw, c.Raw...)
	}
	return d, raw, err
}

func TestSeveralPrograms(t *testing.T) {
	d, _, err := drain(programs(1))
	if !errors.Is(err, io.EOF) || len(d.Streams) != 2 || d.Skipped() != nil {
		t.Fatalf("found %d streams, skipped %v, and ended with %v", len(d.Streams), d.Skipped(), err)
	}
	for i, want := range [][3]uint16{{3, 0x31, 0x1B}, {4, 0x100, 0x02}} {
		if s := d.Streams[i]; [3]uint16{s.Program, s.PID, uint16(s.Codec)} != want {
			t.Errorf("stream %d is %+v, want %v", i, s, want)
		}
	}
}

func TestTransportStreamTablesAreBounded(t *testing.T) {
	for count, want := range map[int]error{maxStreams - 1: io.EOF, maxStreams: errTooManyStreams} {
		if _, _, err := drain(programs(count)); !errors.Is(err, want) {
			t.Errorf("%d video streams gave %v", count+1, err)
		}
	}
	tables := newTableParser()
	for i := range 2 * maxTablePackets {
		// Sections of 4 KB, one after another, never let the unit end.
		_, _ = tables.add(packetOf(0, i == 0, i, append([]byte{0, 0}, bytes.Repeat([]byte{0x4F}, 182)...)))
	}
	if got := tables.counts[astits.PIDPAT]; got != maxTablePackets {
		t.Errorf("%d packets of an endless table were collected", got)
	}
}

func TestABadTableCostsOnlyItself(t *testing.T) {
	good := programs(1)
	for at := headerLen; at < 40; at++ {
		for _, value := range []byte{0, 1, 0x7F, 0xFF} {
			bad := slices.Clone(good)
			bad[PacketLen+at] = value
			if d, _, err := drain(append(bad, good...)); !errors.Is(err, io.EOF) || len(d.Streams) != 2 {
				t.Errorf("%#x at %d: %d streams, %v", value, at, len(d.Streams), err)
			}
		}
	}
}

func FuzzChunksAreTheWholeInput(f *testing.F) {
	stream := bytes.Repeat(programs(1), 3)
	f.Add(stream)
	f.Add(slices.Concat(make([]byte, 5000), stream[:1000], []byte("GG"), stream, stream[:99]))
	f.Fuzz(func(t *testing.T, input []byte) {
		if _, raw, err := drain(input); !errors.Is(err, errTooManyStreams) && !bytes.Equal(raw, input) {
			t.Errorf("%d bytes came out as %d", len(input), len(raw))
		}
	})
}
