package mpegts

import (
	"context"
	"errors"
	"fmt"

	"github.com/asticode/go-astits"
)

// maxTablePackets bounds what go-astits collects. A program table's section
// needs 6 packets.
const maxTablePackets = 32

var errNoPacket = errors.New("no packet is waiting")

// A tableParser hands the packets of the program tables to go-astits.
type tableParser struct {
	demuxer *astits.Demuxer
	waiting Packet
	counts  map[uint16]int // for the PID of each table, packets since one began
}

func newTableParser() *tableParser {
	t := &tableParser{counts: map[uint16]int{astits.PIDPAT: 0}}
	t.demuxer = astits.NewDemuxer(context.Background(), t, astits.DemuxerOptPacketSize(PacketLen))
	return t
}

func (t *tableParser) carries(pid uint16) bool {
	_, ok := t.counts[pid]
	return ok
}

// add returns the program maps that a packet completes.
func (t *tableParser) add(p Packet) (maps []*astits.PMTData, err error) {
	if p.Starts() {
		t.counts[p.PID()] = 0
	}
	if t.counts[p.PID()] == maxTablePackets {
		return nil, nil
	}
	t.counts[p.PID()]++
	t.waiting = p
	for {
		data, err := t.nextTable()
		switch {
		case errors.Is(err, errNoPacket):
			return maps, nil
		case err != nil:
			return maps, err
		case data.PMT != nil:
			maps = append(maps, data.PMT)
		case data.PAT != nil:
			for _, program := range data.PAT.Programs {
				if program.ProgramNumber != 0 && !t.carries(program.ProgramMapID) {
					t.counts[program.ProgramMapID] = 0
				}
			}
		}
	}
}

// nextTable turns into an error the panic of go-astits on some bad lengths.
func (t *tableParser) nextTable() (data *astits.DemuxerData, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("program table: %v", cause)
		}
	}()
	return t.demuxer.NextData()
}

// Read gives go-astits the waiting packet. With none it fails, but not with
// io.EOF, at which go-astits would drop the sections that it has begun.
func (t *tableParser) Read(b []byte) (int, error) {
	if len(t.waiting) == 0 {
		return 0, errNoPacket
	}
	n := copy(b, t.waiting)
	t.waiting = t.waiting[n:]
	return n, nil
}
