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

	userDataCode   = 0xB2
	h264SEI        = 6
	h265PrefixSEI  = 39
	h265SuffixSEI  = 40
	registeredData = 4 // the SEI payload type of ITU-T T.35

	atscCaptions    = "GA94\x03"
	atscProvider    = "\xB5\x00\x31"
	directvCaptions = "\xB5\x00\x2F\x03" // and a length byte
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

// findInUnit and the functions below it return false as soon as yield does.
func findInUnit(codec Codec, unit []byte, yield func([]byte) bool) bool {
	if len(unit) < 2 {
		return true
	}
	switch h265Type := unit[0] >> 1 & 0x3F; {
	case codec == MPEG2 && unit[0] == userDataCode:
		return findAfter(atscCaptions, 0, unit[1:], yield)
	case codec == H264 && unit[0]&0x1F == h264SEI:
		return findInSEI(unit[1:], yield)
	case codec == H265 && (h265Type == h265PrefixSEI || h265Type == h265SuffixSEI):
		return findInSEI(unit[2:], yield)
	}
	return true
}

func findInSEI(sei []byte, yield func([]byte) bool) bool {
	if bytes.Contains(sei, []byte(escape)) {
		sei = bytes.ReplaceAll(sei, []byte(escape), []byte{0, 0})
	}
	for len(sei) > 0 {
		var kind, size int64
		kind, sei = cutSum(sei)
		size, sei = cutSum(sei)
		payload := sei[:min(size, int64(len(sei)))]
		sei = sei[len(payload):]
		if kind != registeredData {
			continue
		}
		if !findAfter(atscProvider+atscCaptions, 0, payload, yield) || !findAfter(directvCaptions, 1, payload, yield) {
			return false
		}
	}
	return true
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

// findAfter yields the cc_data that follows a prefix and skip further bytes.
func findAfter(prefix string, skip int, b []byte, yield func([]byte) bool) bool {
	b, ok := bytes.CutPrefix(b, []byte(prefix))
	if !ok || len(b) <= skip {
		return true
	}
	b = b[skip:]
	n := min(len(b), ccHeaderLen+int(b[0]&maxTriplets)*tripletLen+1)
	return yield(b[:n:n])
}
