package caption

import (
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	someCCData = "\xc1\xff\xfa\x00\x00\xff"
	message    = "\x04\x0e\xb5\x00\x31GA94\x03" + someCCData
)

func TestFind(t *testing.T) {
	for name, c := range map[string]struct {
		codec Codec
		unit  string
		count int
	}{
		"MPEG-2":       {MPEG2, "\xb2GA94\x03" + someCCData + "\x00\x00", 1},
		"bar data":     {MPEG2, "\xb2GA94\x06" + someCCData, 0},
		"AFD":          {MPEG2, "\xb2DTG1\x41\xf8", 0},
		"MPEG-2 slice": {MPEG2, "\x06" + message, 0},
		"two messages": {H264, "\x06" + message + message + "\x80", 2},
		"long message": {H264, "\x06\xff\x04\xff\x01" + strings.Repeat(message, 16) + message + "\x80", 1},
		"escapes":      {H264, "\x06\x05\x05\x00\x00\x03\x00\x00\x03\x03" + message + "\x80", 1},
		"DirecTV":      {H264, "\x06\x04\x0b\xb5\x00\x2f\x03\x06" + someCCData + "\x80", 1},
		"H.264 slice":  {H264, "\x65" + message, 0},
		"H.265 prefix": {H265, "\x4e\x01" + message + "\x80", 1},
		"H.265 suffix": {H265, "\x50\x01" + message + "\x80", 1},
		"empty":        {H265, "", 0},
	} {
		video := []byte(strings.Repeat("\x00\x00\x00\x01"+c.unit, 2))
		found := slices.AppendSeq(slices.Collect(Find(c.codec, video)), FindInUnit(c.codec, []byte(c.unit)))
		if len(found) != 3*c.count || slices.ContainsFunc(found, func(b []byte) bool { return string(b) != someCCData }) {
			t.Errorf("%s: found %x, want %d", name, found, 3*c.count)
		}
		for range Find(c.codec, video) {
			break // The runtime panics if the iterator goes on.
		}
	}
}

func TestReorderer(t *testing.T) {
	var r Reorderer
	var got strings.Builder
	note := func(pictures []Picture) {
		for _, p := range pictures {
			got.Write(p.CCData)
		}
		got.WriteByte('|')
	}
	buffer := []byte{0}
	for _, p := range []struct {
		dts, pts time.Duration
		name     byte
	}{{10, 11, 'a'}, {11, 14, 'd'}, {11, 14, 'e'}, {12, 12, 'b'}, {13, 13, 'c'}, {0, 1, 'f'}} {
		buffer[0] = p.name
		note(r.Push(p.dts, Picture{p.pts, buffer}))
	}
	note(r.Flush())
	if want := "|a||b|c|de|f|"; got.String() != want {
		t.Errorf("got %s, want %s", &got, want)
	}
	for i := range maxHeld + 2 {
		if out := r.Push(0, Picture{Time: time.Hour}); (len(out) == 1) != (i >= maxHeld) {
			t.Fatalf("picture %d released %d", i, len(out))
		}
	}
}

func FuzzFind(f *testing.F) {
	f.Add([]byte("\x00\x00\x01\x06" + message + "\x00\x00\x01\x4e\x01" + message + "\x00\x00\x01\xb2GA94\x03" + someCCData))
	f.Fuzz(func(t *testing.T, video []byte) {
		for _, codec := range []Codec{MPEG2, H264, H265} {
			for ccData := range Find(codec, video) {
				if len(ccData) == 0 || len(ccData) > len(Blank(31)) {
					t.Errorf("found % x", ccData)
				}
			}
		}
	})
}
