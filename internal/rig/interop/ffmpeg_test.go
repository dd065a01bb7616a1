//go:build interop

package interop

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

// The quiz is five seconds of video. Its question belongs to the one white frame.
const (
	quizFrame = time.Second * 1001 / 30000
	quizVideo = "testsrc=s=128x96:r=30000/1001:d=5,format=yuv420p,drawbox=c=white:t=fill:enable='eq(n,100)'"
	quizAMT   = `<AMT majorProtocolVersion="1" segmentId="tv.example/quiz-of-the-week">
	  <Activation targetTDO="1" targetEvent="2" targetData="3" startTime="3350" endTime="4500"/></AMT>`
	quizTPT = `<TPT majorProtocolVersion="1" id="tv.example/quiz-of-the-week" tptVersion="1">
	  <TDO appID="1"><URL entry="true">http://tv.example/quiz.html</URL>
	    <Event eventID="2" action="exec" destination="2"><Data dataID="3">V2hvIHNjb3JlZD8=</Data></Event>
	  </TDO></TPT>`
)

// ffmpeg returns what a run prints. Any warning, such as of a corrupt packet or
// a gap in the continuity counters, fails the test.
func ffmpeg(t *testing.T, dir, args string) []byte {
	t.Helper()
	var warnings bytes.Buffer
	cmd := exec.CommandContext(testenv.Context(t), "ffmpeg", strings.Fields("-nostdin -v warning "+args)...)
	cmd.Dir, cmd.Stderr = dir, &warnings
	out, err := cmd.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("ffmpeg %s: %v\n%s", args, err, &warnings)
	}
	return out
}

// insertQuiz makes out.ts from in.ts, and checks that ffmpeg decodes both alike.
func insertQuiz(t *testing.T, dir string, flags ...string) {
	t.Helper()
	must(0, os.WriteFile(filepath.Join(dir, "amt.xml"), []byte(quizAMT), 0o600))
	args := slices.Concat([]string{"insert", "-amt", "amt.xml"}, flags, []string{"in.ts", "out.ts"})
	cmd := exec.CommandContext(testenv.Context(t), filepath.Join(examples, "broadcaster"), args...)
	cmd.Dir, cmd.Stderr = dir, t.Output()
	t.Logf("%s", must(cmd.Output()))
	before, after := ffmpeg(t, dir, "-i in.ts -map 0 -f framemd5 -"), ffmpeg(t, dir, "-i out.ts -map 0 -f framemd5 -")
	if !bytes.Equal(before, after) || bytes.Count(after, []byte("\n0,")) < 150 {
		t.Errorf("the frames were\n%s\nand are\n%s", before, after)
	}
}

func commandsIn(dir, name string) (all []extract.Command) {
	r := extract.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join(dir, name)))))
	for {
		c, err := r.Next()
		if errors.Is(err, io.EOF) {
			return all
		}
		all = append(all, must(c, err))
	}
}

func TestFFmpegKeepsPicturesAndTriggers(t *testing.T) {
	const (
		mpeg2 = "-c:v mpeg2video -bf 2"
		h264  = "-c:v libx264 -preset veryfast -bf 3 -b_strategy 0"
		h265  = "-c:v libx265 -preset ultrafast -x265-params log-level=none:bframes=3:temporal-layers=1"
	)
	for name, c := range map[string]struct{ first, second string }{
		"MPEG-2": {mpeg2 + " -muxrate 2M", h264},
		"H.264":  {h264, mpeg2},
		"H.265":  {h265, h264},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			ffmpeg(t, dir, "-f lavfi -i "+quizVideo+" -f lavfi -i sine=d=5:r=48000 -c:a ac3 "+c.first+" in.ts")
			insertQuiz(t, dir)
			ffmpeg(t, dir, "-i out.ts -an "+c.second+" again.ts")

			inserted, kept := commandsIn(dir, "out.ts"), commandsIn(dir, "again.ts")
			same := func(a, b extract.Command) bool {
				return bytes.Equal(a.Data, b.Data) && (a.Elapsed-b.Elapsed).Abs() < time.Millisecond
			}
			if len(inserted) != 5+4 || !slices.EqualFunc(inserted, kept, same) { // time bases and activations
				t.Errorf("inserted %v\nand after encoding again %v", inserted, kept)
			}

			brightness := ffmpeg(t, dir, "-i again.ts -vf scale=16:12 -pix_fmt gray -f rawvideo -")
			white := slices.IndexFunc(slices.Collect(slices.Chunk(brightness, 16*12)), func(frame []byte) bool { return slices.Min(frame) > 200 })
			if got := framesOfQuestions(t, kept); !slices.Equal(got, []int{white}) {
				t.Errorf("the phone got the question at frames %v, and the white one is %d", got, white)
			}
		})
	}
}

func TestFFmpegMultiplexGetsTriggersInOneProgram(t *testing.T) {
	dir := t.TempDir()
	ffmpeg(t, dir, "-f lavfi -i "+quizVideo+" -map 0 -map 0 -bf 2 -flags +ildct -program program_num=3:st=0 -program program_num=4:st=1 in.ts")
	insertQuiz(t, dir, "-program", "4")
	if all := commandsIn(dir, "out.ts"); len(all) != 5+4 || slices.ContainsFunc(all, func(c extract.Command) bool { return c.Program != 4 }) {
		t.Errorf("inserted %v", all)
	}
}

// framesOfQuestions plays commands to a receiver, on a simulated clock and
// network. It returns the frame on show each time that a phone gets the question.
func framesOfQuestions(t *testing.T, commands []extract.Command) (frames []int) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		machine := func(address string) discovery.Network {
			return discovery.Network{Stack: lan.Add(netip.MustParsePrefix(address)).Start()}
		}
		engine := a105.New(a105.Config{Offline: true})
		defer engine.Close()
		must(0, engine.LoadTPT(must(tpt.Parse([]byte(quizTPT)))))
		tv := must(screen.NewReceiver(engine, screen.Config{Network: machine("192.0.2.20/24")}))
		defer tv.Close()
		go func() { _ = tv.Run(t.Context()) }() // If it fails, the phone finds no TV.

		ctx, cfg := testenv.Context(t), &screen.ClientConfig{Network: machine("192.0.2.30/24")}
		phone := must(screen.Dial(ctx, must(screen.FindFirst(ctx, cfg)), cfg))
		deliveries := must(phone.Triggers(ctx))
		start := time.Now()
		go func() {
			defer phone.Close()
			for _, c := range commands {
				time.Sleep(time.Until(start.Add(c.Elapsed)))
				must(0, engine.Command(c.Command))
			}
			time.Sleep(time.Second)
		}()
		for d, err := deliveries.Next(ctx); err == nil; d, err = deliveries.Next(ctx) {
			if a, ok := d.Message.(screen.AugmentedTrigger); ok && string(a.Data) == "Who scored?" {
				frames = append(frames, int(time.Since(start)/quizFrame))
			}
		}
	})
	return frames
}

func TestFFmpegFindsTheSamplesCaptionsUnchanged(t *testing.T) {
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, "in.ts"), testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps.ts"), 0o600))
	insertQuiz(t, dir)

	// captions returns the CEA-608 bytes, and the CEA-708 packets without their
	// sequence numbers, apart from those that hold a trigger.
	captions := func(name string) (cea608 []byte, cea708 []string, triggers int) {
		for triplet := range slices.Chunk(ffmpeg(t, dir, "-v error -f lavfi -i movie="+name+"[out0+subcc] -map 0:s -c copy -f data -"), 3) {
			switch kind := triplet[0] & 7; {
			case kind&2 == 0:
				cea608 = append(cea608, triplet...)
			case kind == 7:
				cea708 = append(cea708, string([]byte{triplet[1] & 0x3F, triplet[2]}))
			case kind == 6 && cea708 != nil: // The sample begins inside a packet.
				cea708[len(cea708)-1] += string(triplet[1:])
			}
		}
		all := len(cea708)
		cea708 = slices.DeleteFunc(cea708, func(p string) bool { return p[1]>>5 == 6 && strings.HasPrefix(p[2:], "\x10\x98") })
		return cea608, cea708, all - len(cea708)
	}
	before608, before708, _ := captions("in.ts")
	after608, after708, segments := captions("out.ts")
	if !bytes.Equal(before608, after608) || !slices.Equal(before708, after708) || len(after708) != 558 || segments < 2*29 {
		t.Errorf("%d bytes of CEA-608 and %d packets became %d and %d, with %d segments of triggers",
			len(before608), len(before708), len(after608), len(after708), segments)
	}
}
