package caption

import (
	"bytes"
	"slices"
)

const (
	pictureCode   = 0x00 // of MPEG-2
	lastSliceCode = 0xAF
	h264IDRSlice  = 5
	h265FirstData = 32   // the first NAL type that is not a slice
	stopBit       = 0x80 // ends a NAL unit
)

// Embed is the reverse of [Find]. It returns a copy of video in which the
// cc_data structures that Find yields are replaced, in order, by those given,
// which may differ in length. Any left over go before the first slice of the
// first picture. If no picture begins in video they are left out, and ok is
// false.
func Embed(codec Codec, video []byte, ccData ...[]byte) (out []byte, ok bool) {
	e := embedder{codec, ccData}
	units := bytes.Split(video, []byte(startCode))
	for i := 1; i < len(units); i++ { // What precedes the first start code is no unit.
		units[i] = e.replaceIn(units[i])
	}
	if i := firstSlice(codec, units); i > 0 {
		for n, ccData := range e.rest {
			units = slices.Insert(units, i+n, newUnit(codec, units[i+n], ccData))
		}
		e.rest = nil
	}
	return bytes.Join(units, []byte(startCode)), len(e.rest) == 0
}

// An embedder hands out replacements for cc_data.
type embedder struct {
	codec Codec
	rest  [][]byte
}

// replaceIn returns a unit with its cc_data replaced.
func (e *embedder) replaceIn(unit []byte) []byte {
	if e.codec == MPEG2 {
		start, end := spanAfter(userDataCaptions, 0, unit)
		return e.replace(unit, start, end)
	}
	header := seiHeaderLen(e.codec, unit)
	if header == 0 {
		return unit
	}
	before := unescape(unit[header:])
	var after []byte
	for sei := before; len(sei) > 0; {
		m, rest := cutMessage(sei)
		head := sei[:len(sei)-len(rest)-len(m.payload)]
		start, end := m.span()
		payload := e.replace(m.payload, start, end)
		if growth := len(payload) - len(m.payload); growth != 0 {
			head = messageHead(len(payload))
			if bytes.HasPrefix(payload, []byte(directvCaptions)) {
				payload[start-1] += byte(growth)
			}
		}
		after, sei = append(append(after, head...), payload...), rest
	}
	if bytes.Equal(after, before) {
		return unit
	}
	return appendEscaped(slices.Clone(unit[:header]), after)
}

// replace returns b with the next replacement in a span, unless that is empty.
func (e *embedder) replace(b []byte, start, end int) []byte {
	if start == end || len(e.rest) == 0 {
		return b
	}
	b, e.rest = slices.Concat(b[:start], e.rest[0], b[end:]), e.rest[1:]
	return b
}

// firstSlice returns the index of the first unit that is the first slice of a
// picture, or 0. Slices before it are the end of an earlier picture.
func firstSlice(codec Codec, units [][]byte) int {
	const firstInPicture = 0x80 // first_mb_in_slice of 0, or first_slice_segment_in_pic_flag
	sawPicture := false
	for i, u := range units {
		switch {
		case i == 0 || len(u) < 3:
		case codec == MPEG2 && u[0] == pictureCode:
			sawPicture = true
		case codec == MPEG2 && u[0] <= lastSliceCode && sawPicture,
			codec == H264 && u[0]&0x1F > 0 && u[0]&0x1F <= h264IDRSlice && u[1]&firstInPicture != 0,
			codec == H265 && u[0]>>1 < h265FirstData && u[2]&firstInPicture != 0:
			return i
		}
	}
	return 0
}

// newUnit returns a unit that carries ccData for the picture of a slice.
func newUnit(codec Codec, slice, ccData []byte) []byte {
	if codec == MPEG2 {
		return append([]byte(userDataCaptions), ccData...)
	}
	header := []byte{h264SEI}
	if codec == H265 {
		header = []byte{h265PrefixSEI<<1 | slice[0]&1, slice[1]} // the slice's layer and temporal ID
	}
	payload := append([]byte(atscProvider+atscCaptions), ccData...)
	return appendEscaped(header, slices.Concat(messageHead(len(payload)), payload, []byte{stopBit}))
}

// messageHead returns the type and size of an SEI message of registered data.
func messageHead(size int) []byte {
	return slices.Concat([]byte{registeredData}, bytes.Repeat([]byte{0xFF}, size/0xFF), []byte{byte(size % 0xFF)})
}

// appendEscaped is the reverse of unescape. Zeros at the end lie between units,
// and stay as they are.
func appendEscaped(out, b []byte) []byte {
	unit := bytes.TrimRight(b, "\x00")
	zeros := 0
	for _, c := range unit {
		if zeros == 2 && c <= 3 {
			out, zeros = append(out, 3), 0
		}
		out = append(out, c)
		if zeros++; c != 0 {
			zeros = 0
		}
	}
	return append(out, b[len(unit):]...)
}
