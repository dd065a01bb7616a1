package insert_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/insert"
)

const ms = time.Millisecond

var plain = film{codec: caption.H264, rate: 25, pictures: 151}

// activation returns one of event 1.id. An end of 0 is none.
func activation(id uint16, start, end time.Duration) tpt.Activation {
	return tpt.Activation{Event: trigger.Event{AppID: 1, EventID: id}, Start: start, End: end, HasEnd: end != 0}
}

func segment(locator string, activations ...tpt.Activation) insert.Config {
	return insert.Config{AMT: &tpt.AMT{SegmentID: locator, Activations: activations}}
}

func copied(t rapid.TB, in []byte, cfg insert.Config) ([]byte, insert.Report) {
	t.Helper()
	var out bytes.Buffer
	report, err := insert.Copy(context.Background(), &out, bytes.NewReader(in), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), report
}

func wantArrivals(t *testing.T, stream []byte, want string) {
	t.Helper()
	all, _ := arrivals(stream)
	var got []string
	for _, a := range all {
		got = append(got, fmt.Sprintf("%d:%s", a.at.Milliseconds(), a.text))
	}
	if !slices.Equal(got, strings.Fields(want)) {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

// wantOnTime checks that the stream has the triggers of the report, and that
// each time base states the time of its picture.
func wantOnTime(t rapid.TB, stream []byte, report insert.Report) {
	t.Helper()
	all, stats := arrivals(stream)
	if len(all) != report.TimeBases+report.Activations || stats.Discarded != 0 {
		t.Errorf("the stream has %v and %+v, but the report is %+v", all, stats, report)
	}
	for _, a := range all {
		if tr := must(trigger.Parse(a.text)); tr.HasMediaTime && tr.MediaTime != a.at {
			t.Errorf("%s arrives at %v", a.text, a.at)
		}
	}
}

func wantOnlyTriggersAdded(t rapid.TB, codec caption.Codec, in, out []byte) {
	t.Helper()
	before, after := viewOf(in), viewOf(out)
	before608, before708 := before.captions(codec)
	after608, after708 := after.captions(codec)
	_, stats := arrivals(out)
	for what, same := range map[string]bool{
		"other packets and PCRs": bytes.Equal(before.others, after.others),
		"pictures":               slices.Equal(before.units(), after.units()),
		"continuity counters":    after.gaps == 0,
		"CEA-608 captions":       slices.Equal(before608, after608),
		"CEA-708 captions":       slices.Equal(before708, after708),
		"sequence numbers":       stats.SequenceGaps == 0,
	} {
		if !same {
			t.Errorf("the %s have changed", what)
		}
	}
}

func TestWireBytes(t *testing.T) {
	out, _ := copied(t, film{codec: caption.MPEG2, rate: 60, pictures: 4}.stream(), insert.Config{Locator: "a.tv/x"})
	const want = "\x00\x00\x01\x00header\x00\x00\x01\xb2GA94\x03\xca\xff" +
		"\xff\x08\xce\xfe\x10\x98\xfe\xeb\x00\xfea.\xfetv\xfe/x\xfe?m\xfe=0\xfa\x00\x00\xfa\x00\x00\xff\x00\x00\x01\x01aa"
	if got := viewOf(out).pictures[0]; !bytes.HasPrefix(got, []byte(want)) {
		t.Errorf("got %q", got)
	}
}

func TestSchedule(t *testing.T) {
	with := func(cfg insert.Config, change func(*insert.Config)) insert.Config {
		cfg.Interval = time.Hour
		change(&cfg)
		return cfg
	}
	for name, c := range map[string]struct {
		cfg          insert.Config
		want         string
		late, missed int
	}{
		"announced ahead, and repeated with one time until the end": {
			cfg: segment("a.tv/x", activation(2, 3500*ms, 4600*ms)),
			want: `0:a.tv/x?m=0 1000:a.tv/x?m=3e8 1520:a.tv/x?e=1.2&t=dac 2000:a.tv/x?m=7d0 2520:a.tv/x?e=1.2&t=dac
				3000:a.tv/x?m=bb8 3520:a.tv/x?e=1.2&t=dac 4000:a.tv/x?m=fa0 4520:a.tv/x?e=1.2&t=dac 5000:a.tv/x?m=1388 6000:a.tv/x?m=1770`,
		},
		"a second time for a target waits until the first has passed": {
			cfg:  with(segment("a.tv/x", activation(2, 4000*ms, 0), activation(2, 3200*ms, 0)), func(*insert.Config) {}),
			want: "0:a.tv/x?m=0 1200:a.tv/x?e=1.2&t=c80 3600:a.tv/x?e=1.2&t=fa0",
		},
		"a part of the stream, with a version and another locator": {
			cfg: with(segment("a.tv/x", activation(2, 11*time.Second, 0)), func(c *insert.Config) {
				c.Locator, c.Version, c.HasVersion, c.AMT.Begin = "b.tv/y", 7, true, 10*time.Second
				c.Start, c.Length, c.Interval, c.Lead = 2*time.Second, 2*time.Second, time.Second, 200*ms
			}),
			want: "2000:b.tv/y?m=2710&v=7 2800:b.tv/y?e=1.2&t=2af8&v=7 3000:b.tv/y?m=2af8&v=7",
		},
		"too early, over, and past the end": {
			cfg:  with(segment("a.tv/x", activation(2, 0, 0), activation(3, 0, 50*ms), activation(4, time.Minute, 0)), func(*insert.Config) {}),
			want: "0:a.tv/x?m=0 40:a.tv/x?e=1.2&t=0", late: 1, missed: 2,
		},
		"untimed: each is sent once, at its start": {
			cfg: with(segment("a.tv/x", activation(2, 1200*ms, 5000*ms), activation(2, 3200*ms, 0)), func(c *insert.Config) {
				c.Untimed, c.Interval = true, 2*time.Second
			}),
			want: "0:a.tv/x 1200:a.tv/x?e=1.2 2000:a.tv/x 3200:a.tv/x?e=1.2 4000:a.tv/x 6000:a.tv/x",
		},
		"untimed: late only beyond the time to send it": {
			cfg: with(segment("a.tv/x", activation(2, 500*ms, 0), activation(3, 1000*ms, 0)), func(c *insert.Config) {
				c.Untimed, c.AMT.Begin = true, time.Second
			}),
			want: "0:a.tv/x 40:a.tv/x?e=1.2 80:a.tv/x?e=1.3", late: 1,
		},
		"Media Time wraps": {
			cfg:  with(segment("a.tv/x"), func(c *insert.Config) { c.AMT.Begin, c.Interval = trigger.MaxMediaTime-4000*ms, 5*time.Second }),
			want: "40:a.tv/x?m=fffff087 5000:a.tv/x?m=3e7",
		},
	} {
		t.Run(name, func(t *testing.T) {
			out, report := copied(t, plain.stream(), c.cfg)
			wantArrivals(t, out, c.want)
			if len(report.Late) != c.late || len(report.Missed) != c.missed || report.Duration != 6*time.Second || report.PID != videoPID {
				t.Errorf("got %+v", report)
			}
		})
	}
}

// drawCaptions returns the cc_data of a film: none, CEA-608 alone, or packets of
// services 1 and 6 that run from picture to picture.
func drawCaptions(t *rapid.T, f film) func(int) []byte {
	kind := rapid.SampledFrom([]string{"none", "off", "608", "708", "708 in every other picture"}).Draw(t, "captions")
	var triplets []byte
	for i, text := range rapid.SliceOfN(rapid.StringMatching(`([a-z]{2}){1,15}`), 0, 15).Draw(t, "texts") {
		triplets = append(triplets, 0xFF, byte(i<<6|(len(text)+2)/2), []byte{0x20, 0xC0}[i%2]|byte(len(text)))
		for pair := range slices.Chunk([]byte(text), 2) {
			triplets = append(triplets, 0xFE, pair[0], pair[1])
		}
	}
	all := make([][]byte, f.pictures)
	for n := range all {
		switch {
		case kind == "off":
			all[n] = []byte("\x80\xff\xff")
		case kind == "608":
			all[n] = []byte{0xC2, 0xFF, 0xFC, 0x80, byte(n) | 0x80, 0xF9, 0x80, 0x80, 0xFF}
		case kind == "708", kind != "none" && n%2 == 0:
			all[n] = caption.Blank(600 / f.rate)
			copy(all[n][2:], []byte{0xFC, 0x80, byte(n) | 0x80})
			triplets = triplets[copy(all[n][5:][:3*rapid.IntRange(2, 7).Draw(t, "used")], triplets):]
		}
	}
	return func(n int) []byte { return all[n] }
}

func TestOnlyTriggersAreAdded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := film{
			codec: rapid.SampledFrom([]caption.Codec{caption.MPEG2, caption.H264, caption.H265}).Draw(t, "codec"),
			rate:  rapid.SampledFrom([]int{24, 25, 30, 60}).Draw(t, "rate"),
			clock: rapid.SampledFrom([]int64{0, 1<<33 - 90_000}).Draw(t, "clock"),
			nulls: rapid.IntRange(0, 1).Draw(t, "nulls"),
		}
		size := rapid.IntRange(0, 400).Draw(t, "size")
		f.pictures, f.size = 6*f.rate+1, func(n int) int { return (size + 7*n) % 400 }
		f.ccData = drawCaptions(t, f)
		locator := "tv.example/" + rapid.StringMatching(`[a-z]{1,25}`).Draw(t, "path")
		in := f.stream()
		out, report := copied(t, in, segment(locator, activation(1, 3*time.Second, 5*time.Second), activation(2, 3*time.Second, 0)))

		wantOnlyTriggersAdded(t, f.codec, in, out)
		wantOnTime(t, out, report)
		if report.TimeBases < 5 || len(report.Late)+len(report.Missed)+len(report.Skipped) > 0 {
			t.Errorf("got %+v", report)
		}
		if f.nulls > 0 && len(out) != len(in) {
			t.Errorf("%d bytes became %d, though there were null packets", len(in), len(out))
		}
	})
}

func TestSampleKeepsItsCaptions(t *testing.T) {
	in := testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps.ts")
	out, report := copied(t, in, segment("tv.example/big-buck-bunny", activation(1, 5*time.Second, 25*time.Second)))
	wantOnlyTriggersAdded(t, caption.H264, in, out)
	wantOnTime(t, out, report)
	if _, packets := viewOf(out).captions(caption.H264); len(packets) != 558 || len(out) != len(in) || report.TimeBases != 29 || report.Activations < 20 {
		t.Errorf("%d packets of captions, %d bytes for %d, and %+v", len(packets), len(out), len(in), report)
	}
}

func TestNullPacketsMakeUpForAddedOnes(t *testing.T) {
	f := plain
	f.size = func(int) int { return 325 } // which fills two packets
	in := append(f.stream(), bytes.Repeat(append([]byte{0x47, 0x1F, 0xFF, 0x10}, make([]byte, 184)...), 20)...)
	out, _ := copied(t, in, insert.Config{Locator: "a.tv/x"})
	wantOnlyTriggersAdded(t, f.codec, in, out)
	if len(out) != len(in) || pidOf(out[len(out)-14*188:]) == nullPID {
		t.Errorf("%d bytes became %d, or no null packets were dropped", len(in), len(out))
	}
}

func TestLongerPacketsStayLonger(t *testing.T) {
	widen := func(stream []byte, before, after string) (out []byte) {
		for packet := range slices.Chunk(stream, 188) {
			out = append(append(append(out, before...), packet...), after...)
		}
		return out
	}
	f := plain
	f.size = func(int) int { return 325 }
	in := f.stream()
	bare, _ := copied(t, in, insert.Config{Locator: "a.tv/x"})
	for before, after := range map[string]string{"time": "", "": "sixteen bytes..."} {
		if out, _ := copied(t, widen(in, before, after), insert.Config{Locator: "a.tv/x"}); len(bare) == len(in) || !bytes.Equal(out, widen(bare, before, after)) {
			t.Errorf("packets of %d bytes gave another stream", 188+len(before+after))
		}
	}
}

func TestPESLengthFollowsThePicture(t *testing.T) {
	for size, want := range map[int]int{300: 13 + 312 + 48, 65_500: 0} { // header, picture, SEI
		in := film{codec: caption.H264, rate: 60, pictures: 1, size: func(int) int { return size }}.stream()
		field := bytes.Index(in, []byte("\x00\x00\x01\xe0")) + 4
		in[field], in[field+1] = byte((size+25)>>8), byte(size+25)
		out, _ := copied(t, in, insert.Config{Locator: "a.tv/x"})
		if got := int(out[field])<<8 | int(out[field+1]); got != want || want != 0 && got != 13+len(viewOf(out).pictures[0]) {
			t.Errorf("a slice of %d bytes gave a length of %d, want %d", size, got, want)
		}
	}
}

func TestTimeGoesOnAcrossASplice(t *testing.T) {
	f := film{codec: caption.H265, rate: 25, pictures: 52, clock: 900_000}
	out, report := copied(t, append(f.stream(), f.stream()...), insert.Config{Locator: "tv.example/a-locator-of-two-segments"})
	wantOnTime(t, out, report)
	if report.TimeBases != 5 || report.Duration != 103*40*ms {
		t.Errorf("got %+v", report)
	}
}

func TestAChangeOfPIDIsReported(t *testing.T) {
	first := film{codec: caption.H264, rate: 25, pictures: 52}
	moved := first
	moved.pid = 0x200
	const notice = "[PID 481: program 1 moves its video to PID 512, which gets no triggers]"
	for name, c := range map[string]struct {
		in   []byte
		want string
	}{
		"never":    {first.stream(), "[]"},
		"for good": {slices.Concat(first.stream(), moved.stream()), notice},
		"and back": {slices.Concat(first.stream(), moved.stream(), first.stream()), notice[1 : len(notice)-1]},
	} {
		_, report := copied(t, c.in, insert.Config{Locator: "a.tv/x"})
		if got := fmt.Sprint(report.Skipped); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestASecondPassKeepsTheFirst(t *testing.T) {
	const long = "tv.example/a-locator-of-two-segments"
	for start := time.Duration(0); start < 200*ms; start += 20 * ms {
		once, first := copied(t, film{codec: caption.H264, rate: 60, pictures: 241}.stream(), insert.Config{Locator: long})
		twice, second := copied(t, once, insert.Config{Locator: long + "2", Start: start})
		if all, stats := arrivals(twice); len(all) != first.TimeBases+second.TimeBases || second.TimeBases < 4 || stats.Discarded != 0 {
			t.Errorf("from %v: %v, %+v", start, all, stats)
		}
	}
}

func TestDamageIsKeptAndReported(t *testing.T) {
	whole := slices.Collect(slices.Chunk(film{codec: caption.H264, rate: 25, pictures: 55}.stream(), 188))
	for name, c := range map[string]struct {
		change  func(packet []byte) []byte
		skipped string
	}{
		"lost":      {func([]byte) []byte { return nil }, "pictures that are damaged"},
		"marked":    {func(p []byte) []byte { return slices.Concat(p[:1], []byte{p[1] | 0x80}, p[2:]) }, "damaged transport packets"},
		"scrambled": {func(p []byte) []byte { return slices.Concat(p[:3], []byte{p[3] | 0x80}, p[4:]) }, "scrambled packets"},
		"stray":     {func(p []byte) []byte { return slices.Concat(p, []byte("STRAY")) }, "outside any transport packet: 5"},
		"repeated":  {func(p []byte) []byte { return slices.Concat(p, p) }, ""},
	} {
		for i := 70; i < 95; i++ { // around the second time base
			if pidOf(whole[i]) != videoPID {
				continue
			}
			in := slices.Concat(slices.Concat(whole[:i]...), c.change(whole[i]), slices.Concat(whole[i+1:]...))
			out, report := copied(t, in, insert.Config{Locator: "tv.example/a-locator-of-two-segments"})
			wantOnTime(t, out, report)
			if got := fmt.Sprint(report.Skipped); !strings.Contains(got, c.skipped) || report.TimeBases != 3 {
				t.Errorf("%s at %d: %+v", name, i, report)
			}
			switch name {
			case "repeated":
				if got, want := viewOf(out), viewOf(slices.Concat(whole...)); got.gaps > 0 || !slices.Equal(got.units(), want.units()) {
					t.Errorf("a repeat at %d changed the pictures", i)
				}
			case "stray":
				if !bytes.Contains(out, []byte("STRAY")) {
					t.Errorf("the bytes after %d are gone", i)
				}
			case "marked", "scrambled":
				if !bytes.Contains(out, whole[i][4:]) {
					t.Errorf("%s packet %d is gone", name, i)
				}
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	full := plain
	full.ccData = func(n int) []byte { // One packet fills the channel.
		return slices.Concat([]byte{0xD8, 0xFF, 0xFF, byte(n<<6 | 24), 0}, bytes.Repeat([]byte{0xFE, 0, 0}, 23), []byte{0xFF})
	}
	scrambled := plain.stream()
	for packet := range slices.Chunk(scrambled, 188) {
		if pidOf(packet) == videoPID {
			packet[3] |= 0x80
		}
	}
	ok := insert.Config{Locator: "a.tv/x"}
	for want, c := range map[string]struct {
		in  []byte
		cfg insert.Config
	}{
		"no locator":                     {nil, insert.Config{}},
		"a time is negative":             {nil, insert.Config{Locator: "a.tv/x", Lead: -1}},
		"a time base cannot be written":  {nil, insert.Config{Locator: "http://a.tv/x"}},
		"activation 1 cannot be written": {nil, segment("a.tv/"+strings.Repeat("x", 36), activation(1, time.Hour, 0))},
		"activation 1 ends before":       {nil, segment("a.tv/x", activation(1, 2*ms, ms))},
		"no transport packets":           {[]byte("text"), ok},
		"program 9 has no":               {plain.stream(), insert.Config{Locator: "a.tv/x", Program: 9}},
		"the video lasts 6s":             {plain.stream(), insert.Config{Locator: "a.tv/x", Start: time.Minute}},
		"has room for a trigger":         {full.stream(), ok},
		"the video is scrambled":         {scrambled, ok},
	} {
		if _, err := insert.Copy(t.Context(), io.Discard, bytes.NewReader(c.in), c.cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFailuresAreReturned(t *testing.T) {
	cfg, broken := insert.Config{Locator: "a.tv/x"}, errors.New("broken")
	in := plain.stream()
	if _, err := insert.Copy(t.Context(), io.Discard, io.MultiReader(bytes.NewReader(in), iotest.ErrReader(broken)), cfg); !errors.Is(err, broken) {
		t.Errorf("a failed read gave %v", err)
	}
	r, w := io.Pipe()
	r.CloseWithError(broken)
	if _, err := insert.Copy(t.Context(), w, bytes.NewReader(in), cfg); !errors.Is(err, broken) {
		t.Errorf("a failed write gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := insert.Copy(ctx, io.Discard, bytes.NewReader(in), cfg); !errors.Is(err, context.Canceled) {
		t.Errorf("an ended context gave %v", err)
	}
}

// A gauge measures how far the writing of a copy lags behind its reading.
type gauge struct {
	in        io.Reader
	lag, most int
}

func (g *gauge) Read(b []byte) (int, error) {
	n, err := g.in.Read(b)
	g.lag += n
	g.most = max(g.most, g.lag)
	return n, err
}

func (g *gauge) Write(b []byte) (int, error) {
	g.lag -= len(b)
	return len(b), nil
}

func TestLittleIsHeldBack(t *testing.T) {
	const buffers = 128 << 10
	audio := bytes.Repeat(append([]byte{0x47, 0x01, 0x01, 0x10}, make([]byte, 184)...), 1<<20/188)
	stopped := []io.Reader{bytes.NewReader(plain.stream())}
	for range 60 {
		stopped = append(stopped, bytes.NewReader(audio))
	}
	for name, c := range map[string]struct {
		in    io.Reader
		limit int
	}{
		"a long film":        {bytes.NewReader(film{codec: caption.H264, rate: 25, pictures: 3001}.stream()), 60 * 4 * 188},
		"a clock that stops": {bytes.NewReader(film{codec: caption.H264, rate: 1 << 30, pictures: 3001}.stream()), 490 * 4 * 188},
		"video that stops":   {io.MultiReader(stopped...), 48 << 20},
	} {
		g := &gauge{in: c.in}
		if _, err := insert.Copy(t.Context(), g, g, insert.Config{Locator: "a.tv/x"}); err != nil || g.most > c.limit+buffers || g.lag > 0 {
			t.Errorf("%s: held %d bytes, and lost %d (%v)", name, g.most, g.lag, err)
		}
	}
}

func FuzzCopy(f *testing.F) {
	for _, codec := range []caption.Codec{caption.MPEG2, caption.H264, caption.H265} {
		f.Add(film{codec: codec, rate: 25, pictures: 4, nulls: 1}.stream())
		f.Add(film{codec: codec, rate: 25, pictures: 4, ccData: caption.Blank}.stream())
	}
	f.Fuzz(func(t *testing.T, in []byte) {
		var out bytes.Buffer
		if _, err := insert.Copy(t.Context(), &out, bytes.NewReader(in), insert.Config{Locator: "a.tv/x"}); err == nil && out.Len() < len(in) {
			t.Errorf("%d bytes became %d", len(in), out.Len())
		}
	})
}
