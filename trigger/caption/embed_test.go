package caption

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func TestEmbedWireBytes(t *testing.T) {
	const (
		longer = "\xc2\xff\xfc\x00\x00\x02\x00\x00\xff" // 00 00 02 needs an escape
		inSEI  = "\xc2\xff\xfc\x00\x00\x03\x02\x00\x00\xff"
		grown  = "\x04\x11\xb5\x00\x31GA94\x03" + inSEI
		other  = "\x05\x03\x00\x00\x03\x01"
	)
	for name, c := range map[string]struct {
		codec       Codec
		video, want string // | is a start code; no want means no place
	}{
		"MPEG-2 without": {MPEG2, "|\x09end|\x00pic|\xb5ext|\x01one|\x02two", "|\x09end|\x00pic|\xb5ext|\xb2GA94\x03" + longer + "|\x01one|\x02two"},
		"MPEG-2 with":    {MPEG2, "|\x00pic|\xb2GA94\x03" + someCCData + "\x00|\x01one", "|\x00pic|\xb2GA94\x03" + longer + "\x00|\x01one"},
		"MPEG-2 rest":    {MPEG2, "rest|\x09end", ""},
		"H.264 without":  {H264, "|\x41\x20end|\x09\xf0\x00|\x65\x88one", "|\x41\x20end|\x09\xf0\x00|\x06" + grown + "\x80|\x65\x88one"},
		"H.264 with":     {H264, "|\x06" + other + message + other + "\x80\x00\x00\x00|\x65\x88one", "|\x06" + other + grown + other + "\x80\x00\x00\x00|\x65\x88one"},
		"H.264 two":      {H264, "|\x06" + message + message + "\x80", "|\x06" + grown + message + "\x80"},
		"H.264 rest":     {H264, "\x65\x88rest|\x41\x20end", ""},
		"DirecTV":        {H264, "|\x06\x04\x0b\xb5\x00\x2f\x03\x06" + someCCData + "\x80", "|\x06\x04\x0e\xb5\x00\x2f\x03\x09" + inSEI + "\x80"},
		"H.265 without":  {H265, "|\x46\x01\x90|\x02\x03\xd0one", "|\x46\x01\x90|\x4e\x03" + grown + "\x80|\x02\x03\xd0one"},
		"H.265 suffix":   {H265, "|\x02\x01\xd0one|\x50\x01" + message + "\x80", "|\x02\x01\xd0one|\x50\x01" + grown + "\x80"},
	} {
		video := []byte(strings.ReplaceAll(c.video, "|", startCode))
		want := c.want
		if want == "" {
			want = c.video
		}
		got, ok := Embed(c.codec, video, []byte(longer))
		if string(got) != strings.ReplaceAll(want, "|", startCode) || ok != (c.want != "") {
			t.Errorf("%s: got %q, %v; want %q", name, got, ok, want)
		}
		if string(video) != strings.ReplaceAll(c.video, "|", startCode) {
			t.Errorf("%s: the input was changed", name)
		}
	}
}

func FuzzEmbed(f *testing.F) {
	f.Add([]byte("\x00\x00\x01\x06" + message + "\x00\x00\x01\x4e\x01" + message + "\x00\x00\x01\xb2GA94\x03" + someCCData))
	f.Fuzz(func(t *testing.T, video []byte) {
		for _, codec := range []Codec{MPEG2, H264, H265} {
			if got, ok := Embed(codec, video, slices.Collect(Find(codec, video))...); !ok || !bytes.Equal(got, video) {
				t.Errorf("putting back what was found gave % x, %v", got, ok)
			}
			Embed(codec, video, Blank(20), Blank(1))
		}
	})
}
