package insert_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

const (
	videoPID = 481 // as in the sample
	audioPID = 0x101
	nullPID  = 0x1FFF
)

// A film describes a transport stream to make, with two B-frames between others.
type film struct {
	codec    caption.Codec
	rate     int                      // pictures a second
	pictures int                      // a multiple of 3, plus 1
	clock    int64                    // the first time stamp
	size     func(picture int) int    // of the slice; default 300
	ccData   func(picture int) []byte // nil for none
	nulls    int                      // after each picture
	pid      uint16                   // of the video; default videoPID
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// coded returns a picture whose units are just enough like the real ones.
func (f film) coded(n int) []byte {
	var ccData []byte
	if f.ccData != nil {
		ccData = f.ccData(n)
	}
	sei := "\x04" + string([]byte{byte(8 + len(ccData))}) + "\xb5\x00\x31GA94\x03" + string(ccData) + "\x80"
	units := map[caption.Codec][]string{
		caption.MPEG2: {"\x00header", "\xb2GA94\x03" + string(ccData), "\x01"},
		caption.H264:  {"\x09\xf0", "\x06" + sei, "\x41\x9a"},
		caption.H265:  {"\x46\x01\x50", "\x4e\x01" + sei, "\x02\x01\xd0"},
	}[f.codec]
	size := 300
	if f.size != nil {
		size = f.size(n)
	}
	units[2] += strings.Repeat(string(rune('a'+n%26)), 2+size)
	if ccData == nil {
		units = slices.Delete(units, 1, 2)
	}
	return []byte("\x00\x00\x01" + strings.Join(units, "\x00\x00\x01"))
}

// stream has go-astits write the film, with audio and a PCR for each picture.
func (f film) stream() []byte {
	var out bytes.Buffer
	pid := cmp.Or(f.pid, videoPID)
	muxer := astits.NewMuxer(context.Background(), &out)
	must(0, muxer.AddElementaryStream(astits.PMTElementaryStream{ElementaryPID: pid, StreamType: astits.StreamType(f.codec)}))
	must(0, muxer.AddElementaryStream(astits.PMTElementaryStream{ElementaryPID: audioPID, StreamType: astits.StreamTypeAC3Audio}))
	muxer.SetPCRPID(pid)
	stamp := func(n int) *astits.ClockReference {
		return &astits.ClockReference{Base: (f.clock + int64(n*90_000/f.rate)) % (1 << 33)}
	}
	for i := range f.pictures {
		n := max(i+[]int{-1, 2, -1}[i%3], 0) // 0 3 1 2 6 4 5
		header := &astits.PESOptionalHeader{MarkerBits: 2, PTSDTSIndicator: astits.PTSDTSIndicatorBothPresent, PTS: stamp(n + 1), DTS: stamp(i)}
		must(muxer.WriteData(&astits.MuxerData{
			PID:             pid,
			AdaptationField: &astits.PacketAdaptationField{HasPCR: true, PCR: stamp(i)},
			PES:             &astits.PESData{Header: &astits.PESHeader{StreamID: 0xE0, OptionalHeader: header}, Data: f.coded(n)},
		}))
		must(muxer.WriteData(&astits.MuxerData{
			PID: audioPID,
			PES: &astits.PESData{Header: &astits.PESHeader{StreamID: 0xBD, OptionalHeader: header}, Data: []byte{byte(i)}},
		}))
		out.WriteString(strings.Repeat("\x47\x1f\xff\x10"+strings.Repeat("\xff", 184), f.nulls))
	}
	return out.Bytes()
}

func pidOf(packet []byte) int { return int(packet[1]&0x1F)<<8 | int(packet[2]) }

// A view is what go-astits reads in a stream.
type view struct {
	others   []byte   // the packets that are not video or null, and the PCRs, in order
	pictures [][]byte // in presentation order
	gaps     int      // in the video's continuity counters
}

func viewOf(stream []byte) (v view) {
	packets := slices.CompactFunc(slices.Collect(slices.Chunk(stream, 188)), bytes.Equal) // A packet may come twice.
	counter := -1
	for _, packet := range packets {
		switch pidOf(packet) {
		case nullPID:
		case videoPID:
			if packet[3]&0x20 != 0 && packet[4] > 0 && packet[5]&0x10 != 0 {
				v.others = append(v.others, packet[5:12]...)
			}
			if counter >= 0 && int(packet[3]&15) != (counter+int(packet[3]>>4&1))%16 {
				v.gaps++
			}
			counter = int(packet[3] & 15)
		default:
			v.others = append(v.others, packet...)
		}
	}
	var all []*astits.PESData
	demuxer := astits.NewDemuxer(context.Background(), bytes.NewReader(slices.Concat(packets...)), astits.DemuxerOptPacketSize(188))
	for {
		data, err := demuxer.NextData()
		if errors.Is(err, astits.ErrNoMorePackets) {
			break
		}
		if must(data, err).PID == videoPID {
			all = append(all, data.PES)
		}
	}
	slices.SortStableFunc(all, func(a, b *astits.PESData) int {
		return int((a.Header.OptionalHeader.PTS.Base - b.Header.OptionalHeader.PTS.Base) << 31 >> 31)
	})
	for _, pes := range all {
		v.pictures = append(v.pictures, pes.Data)
	}
	return v
}

// units returns the units of the pictures, but for those with cc_data.
func (v view) units() (all []string) {
	for _, picture := range v.pictures {
		for unit := range strings.SplitSeq(string(picture), "\x00\x00\x01") {
			if !strings.Contains(unit, "GA94\x03") {
				all = append(all, unit)
			}
		}
	}
	return all
}

// captions returns each picture's CEA-608 triplets, and the CEA-708 packets that
// hold no trigger, without their sequence numbers.
func (v view) captions(codec caption.Codec) (cea608, cea708 []string) {
	for _, picture := range v.pictures {
		var line21 string
		for ccData := range caption.Find(codec, picture) {
			for t := range slices.Chunk(ccData[2:][:3*(ccData[0]&31)], 3) {
				switch {
				case t[0]&2 == 0:
					line21 += string(t)
				case t[0]&7 == 7:
					cea708 = append(cea708, string([]byte{t[1] & 0x3F, t[2]}))
				case t[0]&7 == 6 && cea708 != nil: // The sample begins inside a packet.
					cea708[len(cea708)-1] += string(t[1:])
				}
			}
		}
		cea608 = append(cea608, line21)
	}
	return cea608, slices.DeleteFunc(cea708, func(p string) bool { return p[1]>>5 == 6 && strings.HasPrefix(p[2:], "\x10\x98") })
}

// An arrival is a trigger, and how long after the first picture it is whole.
type arrival struct {
	at   time.Duration
	text string
}

func arrivals(stream []byte) (all []arrival, stats caption.Stats) {
	r := extract.NewReader(bytes.NewReader(stream))
	for {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			return all, r.Tracks()[0].Captions
		}
		all = append(all, arrival{must(c, err).Elapsed.Truncate(time.Millisecond), string(c.Data)})
	}
}
