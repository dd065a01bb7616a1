package extract

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

const (
	packetLen = 188
	frame     = 3600 // 40 ms at 90 kHz
	second    = 90_000
)

// ccData is one caption packet with a whole trigger of six bytes, "a.tv/" and name.
func ccData(sequence int, name byte) string {
	return "\xC6\xFF\xFF" + string([]byte{byte(sequence)<<6 | 6}) + "\xCA\xFE\x10\x98\xFE\xE7\x00\xFEa.\xFEtv\xFE/" + string([]byte{name}) + "\xFF"
}

// coded is a picture's video. It has no captions if cc is empty.
func coded(codec caption.Codec, cc string) []byte {
	slice := "\x00\x00\x01\x01" + strings.Repeat("slice", 80)
	sei := "\x04" + string([]byte{byte(8 + len(cc))}) + "\xB5\x00\x31GA94\x03" + cc + "\x80"
	switch {
	case cc == "":
		return []byte(slice)
	case codec == caption.H264:
		return []byte("\x00\x00\x01\x06" + sei + slice)
	case codec == caption.H265:
		return []byte("\x00\x00\x01\x4E\x01" + sei + slice)
	}
	return []byte("\x00\x00\x01\xB2GA94\x03" + cc + slice)
}

// A muxer writes a transport stream with go-astits, with video on PIDs from 256.
type muxer struct {
	bytes.Buffer
	t      testing.TB
	inner  *astits.Muxer
	codecs []caption.Codec
	splice bool // sets the discontinuity_indicator on the next picture
}

func newMuxer(t testing.TB, codecs ...caption.Codec) *muxer {
	m := &muxer{t: t, codecs: codecs}
	m.inner = astits.NewMuxer(t.Context(), &m.Buffer)
	for i, codec := range codecs {
		if err := m.inner.AddElementaryStream(astits.PMTElementaryStream{ElementaryPID: uint16(256 + i), StreamType: astits.StreamType(codec)}); err != nil {
			t.Fatal(err)
		}
	}
	m.inner.SetPCRPID(256)
	return m
}

func (m *muxer) picture(track int, pts, dts int64, cc string) {
	m.video(track, pts, dts, coded(m.codecs[track], cc))
}

func (m *muxer) video(track int, pts, dts int64, video []byte) {
	data := &astits.MuxerData{PID: uint16(256 + track), PES: &astits.PESData{
		Data: video,
		Header: &astits.PESHeader{StreamID: 0xE0, OptionalHeader: &astits.PESOptionalHeader{
			MarkerBits: 2, PTSDTSIndicator: astits.PTSDTSIndicatorBothPresent,
			PTS: &astits.ClockReference{Base: pts % (1 << 33)}, DTS: &astits.ClockReference{Base: dts % (1 << 33)},
		}},
	}}
	if m.splice {
		data.AdaptationField, m.splice = &astits.PacketAdaptationField{DiscontinuityIndicator: true}, false
	}
	if _, err := m.inner.WriteData(data); err != nil {
		m.t.Fatal(err)
	}
}

// list reads to the end, and gives a line for each command.
func list(in io.Reader, line func(Command) string) (lines []string, r *Reader, err error) {
	r = NewReader(in)
	for {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			return lines, r, nil
		}
		if err != nil {
			return lines, r, err
		}
		lines = append(lines, line(c))
	}
}

func timed(c Command) string { return fmt.Sprint(c.Time, " ", c.Elapsed, " ", string(c.Data)) }

func text(c Command) string { return string(c.Data) }

// expect requires the lines, and a report of damage that holds skipped, or none.
func expect(t *testing.T, input []byte, line func(Command) string, skipped string, want ...string) *Reader {
	t.Helper()
	got, r, err := list(bytes.NewReader(input), line)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("read %q (%v), want %q", got, err, want)
	}
	if err := r.Skipped(); (err == nil) != (skipped == "") || err != nil && !strings.Contains(err.Error(), skipped) {
		t.Errorf("skipped %v, want %q", err, skipped)
	}
	return r
}

func TestEachCodecInPresentationOrder(t *testing.T) {
	m := newMuxer(t, caption.MPEG2, caption.H264, caption.H265)
	for track := range 3 {
		m.picture(track, second, second-frame, "")
		m.picture(track, second+2*frame, second, ccData(1, 'P'))
		m.picture(track, second+frame, second+frame, ccData(0, 'B'))
		m.picture(track, second+3*frame, second+2*frame, "")
	}
	for track := range 3 {
		got, _, err := list(iotest.OneByteReader(bytes.NewReader(m.Bytes())), func(c Command) string {
			if c.PID != uint16(256+track) || c.Program != 1 {
				return ""
			}
			return timed(c) + ", "
		})
		if want := "1.04s 40ms a.tv/B, 1.08s 80ms a.tv/P, "; strings.Join(got, "") != want || err != nil {
			t.Errorf("track %d gave %q (%v), want %q", track, got, err, want)
		}
	}
}

func TestClockWrapsAndJumps(t *testing.T) {
	const hour = 3600 * second
	for name, c := range map[string]struct {
		from, to  int64
		announced bool
		elapsed   time.Duration
	}{
		"wrap":               {1<<33 - 2*frame, 1 << 33, false, 80 * time.Millisecond},
		"splice back":        {hour, second, false, 80 * time.Millisecond},
		"splice forward":     {second, hour, false, 80 * time.Millisecond},
		"announced splice":   {second, 4 * second, true, 80 * time.Millisecond},
		"announced, no jump": {second, second + 3*frame, true, 120 * time.Millisecond},
		"lost signal":        {second, 4 * second, false, 3 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMuxer(t, caption.H264)
			m.picture(0, c.from, c.from-frame, "")
			m.picture(0, c.from+frame, c.from, ccData(0, '1'))
			m.splice = c.announced
			m.picture(0, c.to, c.to-frame, ccData(1, '2'))
			m.picture(0, c.to+frame, c.to, ccData(2, '3'))
			line := func(ticks int64, elapsed time.Duration, name string) string {
				return fmt.Sprint(time.Duration(ticks)*time.Millisecond/90, " ", elapsed, " a.tv/", name)
			}
			const period = 40 * time.Millisecond
			expect(t, m.Bytes(), timed, "",
				line(c.from+frame, period, "1"), line(c.to, c.elapsed, "2"), line(c.to+frame, c.elapsed+period, "3"))
		})
	}
}

// alphabet has tables, then three packets for each of the triggers "a.tv/a" to "a.tv/h".
func alphabet(t testing.TB) []byte {
	m := newMuxer(t, caption.MPEG2)
	for i := range 8 {
		m.picture(0, int64(i)*frame, int64(i)*frame, ccData(i, byte('a'+i)))
	}
	return m.Bytes()
}

func TestDamageCostsOnlyItsPictures(t *testing.T) {
	whole := alphabet(t)
	const d = (2 + 3*3) * packetLen // where the picture with "a.tv/d" begins
	marked := slices.Clone(whole)
	marked[d+1] |= 0x80
	for name, c := range map[string]struct {
		stream         []byte
		names, skipped string
	}{
		"long noise first":    {slices.Concat(make([]byte, 10_000), whole), "abcdefgh", "outside any transport packet: 10000"},
		"noise between":       {slices.Concat(whole[:d+packetLen], []byte("Gxyz"), whole[d+packetLen:]), "abcdefgh", "packet: 4"},
		"a lost packet":       {slices.Concat(whole[:d], whole[d+packetLen:]), "abcefgh", "gaps between caption packets: 1"},
		"a marked packet":     {marked, "abcefgh", "damaged transport packets or tables: 1"},
		"cut in a trigger":    {slices.Concat(whole[:d+48], whole[d+3*packetLen:]), "abcefgh", "packet: 48"},
		"cut before a packet": {slices.Concat(whole[:d-100], whole[d:]), "abcdefgh", "packet: 88"},
		"cut at the end":      {whole[:d+100], "abc", "packet: 100"},
	} {
		t.Run(name, func(t *testing.T) {
			var want []string
			for _, letter := range c.names {
				want = append(want, "a.tv/"+string(letter))
			}
			expect(t, c.stream, text, c.skipped, want...)
		})
	}
}

func TestOnlyTheStartOfAHugePictureIsSearched(t *testing.T) {
	m := newMuxer(t, caption.MPEG2)
	padding := bytes.Repeat([]byte{0xFF}, 8<<20)
	m.video(0, second, second, slices.Concat(coded(caption.MPEG2, ccData(0, 'a')), padding, coded(caption.MPEG2, ccData(1, 'b'))))
	m.picture(0, second+frame, second+frame, ccData(2, 'c'))
	expect(t, m.Bytes(), text, "over 8 MiB: 1", "a.tv/a", "a.tv/c")
}

func TestErrorsComeAfterWhatIsWhole(t *testing.T) {
	got, r, err := list(io.MultiReader(bytes.NewReader(alphabet(t)), iotest.ErrReader(io.ErrClosedPipe)), text)
	if _, again := r.Next(); len(got) != 8 || !errors.Is(err, io.ErrClosedPipe) || !errors.Is(again, io.ErrClosedPipe) {
		t.Errorf("read %q, then %v and %v", got, err, again)
	}
	for input, want := range map[string]string{
		"":                                "no transport packets",
		"<TPT/>":                          "no transport packets",
		string(alphabet(t)[2*packetLen:]): "no program map",
		mccSignature + "\nnonsense":       "no whole CDP\nline 2",
	} {
		if _, _, err := list(strings.NewReader(input), text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %q", input, err, want)
		}
	}
}

func TestSampleStreamAndItsMCC(t *testing.T) {
	want := caption.Stats{Packets: 558, ShortPackets: 18, CutBlocks: 3, Blocks: 119, Bytes: 1337}
	for suffix, track := range map[string]Track{
		"ts":  {Program: 1, PID: 481, Codec: caption.H264, CCData: 690, Captions: want},
		"mcc": {CCData: 688, Captions: want},
	} {
		r := expect(t, testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps."+suffix), text, "")
		if got := r.Tracks(); !slices.Equal(got, []Track{track}) {
			t.Errorf("the %s has %+v, want %+v", suffix, got, track)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(alphabet(f))
	f.Add([]byte(triggerCDP(3, 0, 0, 'x')))
	f.Add([]byte(mccFile("30DF", mccLine("00:01:00;02", 4, 0, 'x'))))
	f.Fuzz(func(t *testing.T, input []byte) {
		elapsed := make(map[uint16]time.Duration)
		_, _, _ = list(bytes.NewReader(input), func(c Command) string {
			if c.Elapsed < elapsed[c.PID] || len(c.Data) == 0 {
				t.Errorf("%+v came after %v", c, elapsed[c.PID])
			}
			elapsed[c.PID] = c.Elapsed
			return ""
		})
	})
}
