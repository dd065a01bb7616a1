package caption

import (
	"bytes"
	"iter"
)

// A Codec is a video coding that can carry captions. Its value is its
// stream_type in a transport stream's program map.
type Codec uint8

// The codecs in which cc_data is found.
const (
	MPEG2 Codec = 0x02
	H264  Codec = 0x1B
	H265  Codec = 0x24
)

const (
	startCode = "\x00\x00\x01"
	escape    = "\x00\x00\x03"

	h264SEI        = 6
	h265PrefixSEI  = 39
	h265SuffixSEI  = 40
	registeredData = 4 // the SEI payload type of ITU-T T.35

	atscCaptions     = "GA94\x03"
	userDataCaptions = "\xB2" + atscCaptions // in MPEG-2
	atscProvider     = "\xB5\x00\x31"
	directvCaptions  = "\xB5\x00\x2F\x03" // and a length byte
)

// Find yields each cc_data structure in video whose units begin with start
// codes, such as the payload of a PES packet. A picture coded as two fields may
// have two. What is yielded may share memory with video.
func Find(codec Codec, video []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		_, rest, more := bytes.Cut(video, []byte(startCode))
		for more {
			var unit []byte
			unit, rest, more = bytes.Cut(rest, []byte(startCode))
			if !findInUnit(codec, unit, yield) {
				return
			}
		}
	}
}

// FindInUnit is [Find] for one NAL unit, from its header on, as an MP4 sample
// holds them. An MPEG-2 unit begins with the last byte of its start code.
func FindInUnit(codec Codec, unit []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) { findInUnit(codec, unit, yield) }
}

// findInUnit returns false as soon as yield does.
func findInUnit(codec Codec, unit []byte, yield func([]byte) bool) bool {
	if codec == MPEG2 {
		start, end := spanAfter(userDataCaptions, 0, unit)
		return start == end || yield(unit[start:end:end])
	}
	header := seiHeaderLen(codec, unit)
	if header == 0 {
		return true
	}
	for sei := unescape(unit[header:]); len(sei) > 0; {
		var m seiMessage
		m, sei = cutMessage(sei)
		if start, end := m.span(); start < end && !yield(m.payload[start:end:end]) {
			return false
		}
	}
	return true
}

// seiHeaderLen returns the length of a NAL unit's header if the unit holds SEI
// messages, and otherwise 0.
func seiHeaderLen(codec Codec, unit []byte) int {
	if len(unit) < 2 {
		return 0
	}
	switch h265Type := unit[0] >> 1 & 0x3F; {
	case codec == H264 && unit[0]&0x1F == h264SEI:
		return 1
	case codec == H265 && (h265Type == h265PrefixSEI || h265Type == h265SuffixSEI):
		return 2
	}
	return 0
}

// unescape removes the bytes that keep start codes out of a NAL unit.
func unescape(b []byte) []byte {
	if !bytes.Contains(b, []byte(escape)) {
		return b
	}
	return bytes.ReplaceAll(b, []byte(escape), []byte{0, 0})
}

type seiMessage struct {
	kind    int64
	payload []byte
}

func cutMessage(sei []byte) (m seiMessage, rest []byte) {
	var size int64
	m.kind, sei = cutSum(sei)
	size, sei = cutSum(sei)
	m.payload = sei[:min(size, int64(len(sei)))]
	return m, sei[len(m.payload):]
}

// span returns where cc_data lies in the payload. It is empty if there is none.
func (m seiMessage) span() (start, end int) {
	if m.kind != registeredData {
		return 0, 0
	}
	if start, end = spanAfter(atscProvider+atscCaptions, 0, m.payload); start < end {
		return start, end
	}
	return spanAfter(directvCaptions, 1, m.payload)
}

// cutSum reads an SEI message's type or size: the sum of the bytes up to the
// first that is not 0xFF.
func cutSum(b []byte) (sum int64, rest []byte) {
	for i, c := range b {
		sum += int64(c)
		if c != 0xFF {
			return sum, b[i+1:]
		}
	}
	return sum, nil
}

// spanAfter returns the span of the cc_data that follows a prefix and skip
// further bytes. It is empty if b has another prefix.
func spanAfter(prefix string, skip int, b []byte) (start, end int) {
	start = len(prefix) + skip
	if len(b) <= start || string(b[:len(prefix)]) != prefix {
		return 0, 0
	}
	return start, min(len(b), start+ccHeaderLen+int(b[start]&maxTriplets)*tripletLen+1)
}
