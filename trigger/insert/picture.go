package insert

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// cc_data is flags with a count, a reserved byte, the triplets, and a marker.
const (
	ccHeaderLen = 2
	processFlag = 0x40
	countMask   = 0x1F
	tripletLen  = 3

	// tripletTime is a triplet's share of the caption channel's 9,600 bit/s.
	tripletTime = time.Second / 600
)

// A picture is a PES packet of video.
type picture struct {
	span      *span
	codec     caption.Codec
	headerLen int
	pts       time.Duration
	ccData    [][]byte // as it came
	damaged   bool
	canGrow   bool // whether it can take more cc_data
}

func newPicture(codec caption.Codec, pes mpegts.PES, s *span) *picture {
	p := &picture{span: s, codec: codec, headerLen: len(pes.Data) - len(pes.Video), pts: pes.PTS, damaged: pes.Damaged}
	for ccData := range caption.Find(codec, pes.Video) {
		p.ccData = append(p.ccData, bytes.Clone(ccData))
		p.damaged = p.damaged || len(ccData) < ccHeaderLen+count(ccData)*tripletLen
	}
	p.canGrow = !p.damaged
	if p.canGrow && len(p.ccData) == 0 {
		_, p.canGrow = caption.Embed(codec, pes.Video, caption.Blank(0))
	}
	return p
}

func count(ccData []byte) int { return int(ccData[0] & countMask) }

// fill returns a copy of the picture's cc_data, filled by an encoder. If that has
// something to send, the copy has all the triplets that the channel carries in
// step, the time since the picture before.
func (p *picture) fill(encoder *caption.Encoder, step time.Duration) [][]byte {
	all := make([][]byte, len(p.ccData))
	for i, ccData := range p.ccData {
		all[i] = bytes.Clone(ccData)
	}
	if p.canGrow && encoder.Pending() {
		all = grow(all, int((step+tripletTime/2)/tripletTime))
	}
	for _, ccData := range all {
		_ = encoder.Fill(ccData) // What is cut short stays as it is.
	}
	return all
}

// grow adds padding to the last of a picture's cc_data structures, until they
// have as many triplets as wanted or it is full.
func grow(all [][]byte, wanted int) [][]byte {
	var last []byte // its triplets
	for _, ccData := range all {
		last = nil
		if ccData[0]&processFlag != 0 {
			last = ccData[ccHeaderLen:][:count(ccData)*tripletLen]
		}
		wanted -= len(last) / tripletLen
	}
	if wanted <= 0 {
		return all
	}
	grown := caption.Blank(len(last)/tripletLen + wanted)
	copy(grown[ccHeaderLen:], last)
	return append(all[:max(len(all)-1, 0)], grown)
}

// finish writes cc_data into the picture's packets, and lets them go.
func (p *picture) finish(ccData [][]byte) {
	defer p.span.release()
	if slices.EqualFunc(ccData, p.ccData, bytes.Equal) {
		return
	}
	old := p.span.payload()
	video, _ := caption.Embed(p.codec, old[p.headerLen:], ccData...) // newPicture saw that there is a place.
	pes := slices.Concat(old[:p.headerLen], video)

	// A PES_packet_length of 0, which video may have, leaves the length open.
	field := pes[4:6]
	if length := int(binary.BigEndian.Uint16(field)); length != 0 {
		if length += len(pes) - len(old); length > math.MaxUint16 {
			length = 0
		}
		binary.BigEndian.PutUint16(field, uint16(length))
	}
	p.span.rewrite(pes, len(pes)-len(old))
}
