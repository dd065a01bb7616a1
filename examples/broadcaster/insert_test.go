package main

import (
	"bytes"
	"context"
	"flag"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/trigger/extract"
)

const quizAMT = `<AMT majorProtocolVersion="1" segmentId="tv.example/quiz">
  <Activation targetTDO="1" targetEvent="2" startTime="1000"/>
  <Activation targetTDO="1" targetEvent="3" startTime="3600000"/>
</AMT>`

func insertWith(ctx context.Context, args ...string) (printed string, err error) {
	var out strings.Builder
	flags := flag.NewFlagSet("insert", flag.ContinueOnError)
	flags.SetOutput(&out)
	job, err := parseInsertion(flags, args)
	if err == nil {
		err = job.run(ctx, &out, &out)
	}
	return out.String(), err
}

// inFolder makes the working folder one with the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestInsertWritesAStream(t *testing.T) {
	video := testenv.Corpus(t, "cea708/BigBuckBunny_256x144-24fps.ts")
	inFolder(t, map[string]string{"in.ts": string(video) + "cut", "amt.xml": quizAMT, "out.ts": "old"})
	printed, err := insertWith(t.Context(), "-amt", "amt.xml", "-version", "3", "-start", "5s", "-length", "2s", "in.ts", "out.ts")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"skipped: bytes outside any transport packet: 3\n", "missed: 1.3 at 1h0m0s", "time bases: 2\nactivations: 1\n"} {
		if !strings.Contains(printed, want) {
			t.Errorf("no %q in %q", want, printed)
		}
	}
	written, err := os.ReadFile("out.ts")
	if err != nil {
		t.Fatal(err)
	}
	var texts []string
	for r := extract.NewReader(bytes.NewReader(written)); ; {
		c, err := r.Next()
		if err != nil {
			break
		}
		texts = append(texts, string(c.Data))
	}
	if len(texts) != 3 || texts[1] != "tv.example/quiz?e=1.2&t=3e8&v=3" {
		t.Errorf("the stream has %q", texts)
	}
}

func TestInsertLeavesFilesAsTheyWereWhenItFails(t *testing.T) {
	files := map[string]string{"in.ts": "no video", "amt.xml": quizAMT, "out.ts": "old"}
	inFolder(t, files)
	if err := os.Link("in.ts", "link.ts"); err != nil {
		t.Fatal(err)
	}
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	for args, want := range map[string]string{
		"-amt amt.xml in.ts out.ts":       "no transport packets",
		"-amt amt.xml in.ts new.ts":       "no transport packets",
		"-amt amt.xml in.ts ./in.ts":      "would overwrite the input in.ts",
		"-amt amt.xml in.ts link.ts":      "would overwrite the input in.ts",
		"-amt amt.xml in.ts amt.xml":      "would overwrite the input amt.xml",
		"-amt amt.xml in.ts .":            "not a regular file",
		"-amt in.ts in.ts out.ts":         "-amt: ",
		"-amt amt.xml absent.ts out.ts":   "absent.ts",
		"-amt amt.xml in.ts":              "an output file",
		"-version 256 in.ts out.ts":       "out of range",
		"in.ts out.ts":                    "no locator",
		"-locator a.tv/stop in.ts out.ts": "interrupted",
	} {
		ctx := t.Context()
		if want == "interrupted" {
			ctx = interrupted
		}
		if _, err := insertWith(ctx, strings.Fields(args)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
		if names, _ := filepath.Glob("*"); !slices.Equal(names, []string{"amt.xml", "in.ts", "link.ts", "out.ts"}) {
			t.Errorf("%s left %q", args, names)
		}
		for name, want := range files {
			if got, err := os.ReadFile(name); err != nil || string(got) != want {
				t.Errorf("%s left %q in %s (%v)", args, got, name, err)
			}
		}
	}
}

func TestProgressIsShownOnceASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var notes strings.Builder
		p := &progress{in: bytes.NewReader(make([]byte, 5e6)), size: 5e6, notes: &notes, shown: time.Now()}
		for range 5 {
			time.Sleep(600 * time.Millisecond)
			if _, err := io.ReadFull(p, make([]byte, 1e6)); err != nil {
				t.Fatal(err)
			}
		}
		if want := "progress: 2 of 5 MB (40%)\nprogress: 4 of 5 MB (80%)\n"; notes.String() != want {
			t.Errorf("got %q", &notes)
		}
	})
}
