package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

const packetLen = 188

func TestTriggerFlag(t *testing.T) {
	for text, want := range map[string]string{
		"a.tv/x\n":                  `{"locator":"a.tv/x"}`,
		"a.tv/x?m=0&c=ab":           `{"locator":"a.tv/x","mediaTime":0,"contentId":"ab"}`,
		"a.tv/x?e=8.3.0&t=77ee&v=0": `{"locator":"a.tv/x","event":{"appId":8,"eventId":3,"dataId":0,"time":30702},"version":0}`,
		"a.tv/x?e=8.3&s=10&B=1":     `{"locator":"a.tv/x","event":{"appId":8,"eventId":3},"spread":10,"other":"B=1"}`,
	} {
		var out strings.Builder
		err := runTrigger(text, nil, &out, io.Discard)
		if got := strings.Join(strings.Fields(out.String()), ""); got != want || err != nil {
			t.Errorf("%q gave %s (%v), want %s", text, got, err, want)
		}
	}
	if runTrigger("a.tv/x?t=1", nil, nil, nil) == nil || runTrigger("a.tv/x", []string{"file"}, nil, nil) == nil {
		t.Error("a bad trigger, or a file beside one, gave no error")
	}
}

// mux writes video PES packets as a transport stream.
func mux(t testing.TB, codec caption.Codec, video ...*astits.PESData) []byte {
	t.Helper()
	var out bytes.Buffer
	m := astits.NewMuxer(t.Context(), &out)
	err := m.AddElementaryStream(astits.PMTElementaryStream{ElementaryPID: 481, StreamType: astits.StreamType(codec)})
	m.SetPCRPID(481)
	for _, pes := range video {
		_, failure := m.WriteData(&astits.MuxerData{PID: 481, PES: pes})
		err = errors.Join(err, failure)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// picture is MPEG-2 video with one caption packet.
func picture(pts, dts int64, packet string) *astits.PESData {
	data := []byte("\x00\x00\x01\xb2GA94\x03")
	data = append(data, 0xC0|byte(len(packet)/2), 0xFF, 0xFF, packet[0], packet[1])
	for pair := range slices.Chunk([]byte(packet[2:]), 2) {
		data = append(data, 0xFE, pair[0], pair[1])
	}
	return &astits.PESData{
		Data: append(data, "\xff\x00\x00\x01\x01"+strings.Repeat("slice", 60)...),
		Header: &astits.PESHeader{StreamID: 0xE0, OptionalHeader: &astits.PESOptionalHeader{
			MarkerBits: 2, PTSDTSIndicator: astits.PTSDTSIndicatorBothPresent,
			PTS: &astits.ClockReference{Base: pts % (1 << 33)}, DTS: &astits.ClockReference{Base: dts % (1 << 33)},
		}},
	}
}

// shuffled has a trigger whose second half is sent first, as the clock wraps.
func shuffled(t testing.TB) []byte {
	const start = 1<<33 - 4500 // -50 ms, seen from the first picture sent
	return mux(t, caption.MPEG2,
		picture(start+9000, start-9000, "\x44\xc6\x10\x98\xa3\x00/x"),
		picture(start, start, "\x05\xc8\x10\x98\x25\x00a.tv"),
		picture(start+18000, start+9000, "\x84\xc6\x10\x98\xc3\x20\x01\x02"))
}

func listing(t *testing.T, stream []byte) (first *video, lines []string, warnings string) {
	t.Helper()
	out, warnings, err := inspect(t, string(stream))
	var got struct{ Video []*video }
	if err := errors.Join(err, json.Unmarshal([]byte(out), &got)); err != nil || len(got.Video) != 1 {
		t.Fatalf("printed %s (%v)", out, err)
	}
	for _, c := range got.Video[0].Commands {
		lines = append(lines, fmt.Sprint(c.Time, " ", c.Kind, " ", c.Text, c.Hex))
	}
	return got.Video[0], lines, warnings
}

func TestTransportStreamAsCaptured(t *testing.T) {
	plain := shuffled(t)
	each := func(edit func(packet []byte) []byte) (out []byte) {
		for packet := range slices.Chunk(plain, packetLen) {
			out = append(out, edit(packet)...)
		}
		return out
	}
	for name, c := range map[string]struct {
		stream  []byte
		warning string
	}{
		"plain":      {plain, ""},
		"192":        {each(func(p []byte) []byte { return slices.Concat(make([]byte, 4), p) }), ""},
		"204":        {each(func(p []byte) []byte { return slices.Concat(p, make([]byte, 16)) }), ""},
		"repeated":   {each(func(p []byte) []byte { return slices.Concat(p, p) }), ""},
		"late start": {slices.Concat([]byte("xGxxx"), plain), "outside any transport packet: 5"},
		"noise":      {slices.Concat(plain[:6*packetLen], []byte("xyz"), plain[6*packetLen:]), "packet: 3"},
		"cut":        {plain[:len(plain)-100], "packet: 88"},
		"lost":       {slices.Concat(plain[:3*packetLen], plain[4*packetLen:]), "damaged or over 8 MiB: 1"},
	} {
		_, got, warnings := listing(t, c.stream)
		if want := []string{"50 tdoTrigger a.tv/x", "150 0x20 0102"}; !slices.Equal(got, want) {
			t.Errorf("%s: listed %q, want %q", name, got, want)
		}
		if !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: warned %q, want %q", name, warnings, c.warning)
		}
	}
}

func TestTransportStreamFaults(t *testing.T) {
	scrambled := shuffled(t)
	scrambled[2*packetLen+3] |= 0x80
	huge := picture(0, 0, "\x06\xca\x10\x98\xe7\x00a.tv/x")
	huge.Data = append(huge.Data, make([]byte, 8<<20)...)
	for want, stream := range map[string][]byte{
		"scrambled packets: 1":  scrambled,
		"over 8 MiB: 1":         mux(t, caption.MPEG2, huge),
		"at 1000 ms: trigger: ": mux(t, caption.MPEG2, picture(90000, 90000, "\x04\xc6\x10\x98\xe3\x00??")),
	} {
		if _, lines, warnings := listing(t, stream); !strings.Contains(warnings, want) || len(lines) != 1 {
			t.Errorf("listed %q and warned %q, want one command and %q", lines, warnings, want)
		}
	}
	if _, _, err := inspect(t, string(mux(t, 0x10, picture(0, 0, "\x01\x00")))); err == nil || !strings.Contains(err.Error(), "no program map") {
		t.Errorf("a stream without known video gave %v", err)
	}
	broken := io.MultiReader(bytes.NewReader(bytes.Repeat(shuffled(t), 9)), iotest.ErrReader(io.ErrClosedPipe))
	if err := run(t.Context(), []string{"-"}, broken, nil, nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing read gave %v", err)
	}
}

func TestSampleStream(t *testing.T) {
	sample := testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps.ts")
	want := caption.Stats{Packets: 558, ShortPackets: 18, CutBlocks: 3, Blocks: 119, Bytes: 1337}
	if got, lines, warnings := listing(t, sample); got.CCData != 690 || got.Captions != want || lines != nil || warnings != "" {
		t.Errorf("found %d cc_data, %+v and %q, and warned %q; want 690 and %+v", got.CCData, got.Captions, lines, warnings, want)
	}

	var video []*astits.PESData
	demuxer := astits.NewDemuxer(t.Context(), bytes.NewReader(sample))
	for data, err := demuxer.NextData(); err == nil; data, err = demuxer.NextData() {
		if data.PID == 481 {
			video = append(video, data.PES)
		}
	}
	pts := func(p *astits.PESData) int64 { return p.Header.OptionalHeader.PTS.Base }
	var encoder caption.Encoder
	var sent []string
	var times []int64
	for i, pes := range slices.SortedFunc(slices.Values(video), func(a, b *astits.PESData) int { return int(pts(a) - pts(b)) }) {
		if i%10 == 0 && i < 680 {
			c := caption.Command{ID: caption.ID(i / 10 % 5), Data: fmt.Appendf(nil, "a.tv/x%s?m=%x", strings.Repeat("y", i%41), i)}
			if err := encoder.Add(c); err != nil {
				t.Fatal(err)
			}
			sent, times = append(sent, fmt.Sprint(c.ID, " ", string(c.Data))), append(times, pts(pes)/90)
		}
		for ccData := range caption.Find(caption.H264, pes.Data) {
			escaped := func() []byte { return bytes.ReplaceAll(ccData, []byte{0, 0, 0}, []byte{0, 0, 3, 0}) }
			before := escaped()
			if err := encoder.Fill(ccData); err != nil {
				t.Fatal(err)
			}
			pes.Data = bytes.Replace(pes.Data, before, escaped(), 1)
		}
	}
	got, lines, warnings := listing(t, mux(t, caption.H264, video...))
	if len(lines) != len(sent) || warnings != "" || got.Captions.CutBlocks != 3 {
		t.Fatalf("listed %d of %d commands with %+v, and warned %q", len(lines), len(sent), got.Captions, warnings)
	}
	for i, line := range lines {
		if late := got.Commands[i].Time - times[i]; !strings.HasSuffix(line, " "+sent[i]) || late < 0 || late > 400 {
			t.Errorf("listed %s, want %s soon after %d", line, sent[i], times[i])
		}
	}
}

func FuzzTransportStream(f *testing.F) {
	f.Add(shuffled(f))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if out, _, err := inspect(t, string(stream)); err == nil && !json.Valid([]byte(out)) {
			t.Errorf("printed %q", out)
		}
	})
}

func TestCaptionCommandLimit(t *testing.T) {
	for limit, fits := range map[int]bool{2: true, 1: false} {
		if _, err := listCaptions(bytes.NewReader(shuffled(t)), limit); (err == nil) != fits {
			t.Errorf("two commands with room for %d: %v", limit, err)
		}
	}
	long := bytes.NewReader(bytes.Repeat(shuffled(t), 100))
	if _, err := listCaptions(long, 1); err == nil || long.Len() == 0 {
		t.Errorf("a long stream gave %v with %d bytes unread", err, long.Len())
	}
}

func TestMCCAsPeopleSaveIt(t *testing.T) {
	data, err := os.ReadFile("testdata/quiz.mcc")
	if err != nil {
		t.Fatal(err)
	}
	plain := strings.ReplaceAll(string(data), "\r\n", "\n")
	out, warnings, err := inspect(t, plain)
	var got track
	if err := errors.Join(err, json.Unmarshal([]byte(out), &got)); err != nil || warnings != "" ||
		len(got.Commands) != 1 || got.Commands[0].Time != 3602000 || got.Commands[0].Text != "a.tv/x" {
		t.Fatalf("printed %s and warned %q (%v)", out, warnings, err)
	}
	for _, way := range []string{"BOM", "CR", "CRLF", "a blank first line"} {
		sameResult(t, way, plain, spellings[way](plain))
	}
	sameResult(t, "UTF-16", plain, wide(binary.LittleEndian, "\uFEFF"+plain))
	sameResult(t, "spaces", plain, strings.ReplaceAll(plain, "\t", "    "))
}
