package caption

import (
	"errors"
	"fmt"
)

// cc_data: flags and a count, a reserved byte, the triplets, a marker byte.
const (
	ccHeaderLen = 2
	processFlag = 0x40
	maxTriplets = 0x1F
	tripletLen  = 3
)

// The first byte of a triplet.
const (
	markerBits      = 0xF8
	validBit        = 0x04
	dtvccBit        = 0x02 // clear for CEA-608
	packetContinues = validBit | dtvccBit
	packetStarts    = packetContinues | 1
)

// Packets and their service blocks.
const (
	maxPacketLen    = 128
	sequenceMask    = 3
	triggerService  = 6
	extendedService = 7
)

// A variable-length command: EXT1, its code, a header, and as many bytes as the
// header says. Those of SDOPrivateData begin with the cmdID (A/105 D.4).
const (
	ext1             = 0x10
	sdoPrivateData   = 0x98
	segmentHeaderLen = 3
	programBit       = 0x20
	lengthMask       = 0x1F
	maxSegmentData   = 26

	typeMask = 0xC0
	first    = 0x00
	middle   = 0x40
	last     = 0x80
	single   = 0xC0
)

// ErrTruncated means that cc_data ends before its last triplet does.
var ErrTruncated = errors.New("caption: cc_data is cut short")

// tripletsOf returns the triplets that are there and meant to be processed.
func tripletsOf(ccData []byte) ([]byte, error) {
	if len(ccData) < ccHeaderLen {
		return nil, fmt.Errorf("%w: no header", ErrTruncated)
	}
	if ccData[0]&processFlag == 0 {
		return nil, nil
	}
	count, triplets := int(ccData[0]&maxTriplets), ccData[ccHeaderLen:]
	if found := len(triplets) / tripletLen; found < count {
		return triplets[:found*tripletLen], fmt.Errorf("%w: %d of %d triplets", ErrTruncated, found, count)
	}
	return triplets[:count*tripletLen], nil
}

// packetLen returns the length of a packet, its header included.
func packetLen(header byte) int {
	if code := int(header & 0x3F); code != 0 {
		return 2 * code
	}
	return maxPacketLen
}

// cutBlock splits the first service block off a packet's payload. The service is
// 0 where the blocks end. If the payload ends within the block, whole is false.
func cutBlock(payload []byte) (service int, block, rest []byte, whole bool) {
	if len(payload) == 0 || payload[0]>>5 == 0 {
		return 0, nil, nil, true
	}
	service, start, size := int(payload[0]>>5), 1, int(payload[0]&lengthMask)
	if service == extendedService {
		start++ // The real number follows, and is never that of a standard service.
	}
	if start+size > len(payload) {
		return service, nil, nil, false
	}
	return service, payload[start : start+size], payload[start+size:], true
}

// c1Lens holds the lengths of the caption commands 0x80 to 0x9F.
var c1Lens = [32]uint8{
	1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 1, 1,
	3, 4, 3, 1, 1, 1, 1, 5, 7, 7, 7, 7, 7, 7, 7, 7,
}

// codeLen returns the length, with parameters, of the CEA-708 code that begins
// b. It exceeds len(b) if the code is cut short.
func codeLen(b []byte) int {
	switch c := b[0]; {
	case c == ext1:
		return extendedCodeLen(b)
	case c > ext1 && c < 0x20:
		return int(c / 8)
	case c >= 0x80 && c < 0xA0:
		return int(c1Lens[c-0x80])
	}
	return 1
}

func extendedCodeLen(b []byte) int {
	switch {
	case len(b) < 2:
		return 2
	case b[1] < 0x20:
		return 2 + int(b[1]/8)
	case b[1]&0xF0 == 0x80:
		return 6 + int(b[1]&0x0F/8)
	case !isVariableLength(b):
		return 2
	case len(b) < segmentHeaderLen:
		return segmentHeaderLen
	}
	return segmentHeaderLen + int(b[2]&lengthMask)
}

func isVariableLength(b []byte) bool {
	return len(b) >= 2 && b[0] == ext1 && b[1]&0xF0 == 0x90
}
