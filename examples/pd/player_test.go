package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// recording writes bare CDPs at 25 frames a second, with a trigger in the first
// frame of each second for which texts has one.
func recording(t *testing.T, texts ...string) string {
	var file []byte
	var encoder caption.Encoder
	for frame := range 25 * len(texts) {
		if text := texts[frame/25]; frame%25 == 0 && text != "" {
			must(t, encoder.Add(caption.Command{Data: []byte(text)}))
		}
		ccData := caption.Blank(24)
		must(t, encoder.Fill(ccData))
		high, low := byte(frame>>8), byte(frame)
		file = slices.Concat(file, []byte{0x96, 0x69, 84, 0x3F, 0x43, high, low, 0x72, 0xF8}, ccData[2:74], []byte{0x74, high, low})
	}
	return writeFile(t, string(file))
}

func TestPlayerKeepsTime(t *testing.T) {
	first, second := recording(t, "", "a.tv/1", "", "a.tv/3", "", "a.tv/5"), recording(t, "b.tv/0", "", "b.tv/2")
	notAStream := writeFile(t, "<TPT/>")
	synctest.Test(t, func(t *testing.T) {
		began, played := time.Now(), make(chan string, 10)
		p := &player{report: io.Discard, replace: func() error { return nil }, deliver: func(c caption.Command) error {
			played <- fmt.Sprint(time.Since(began), " ", string(c.Data))
			return nil
		}}
		must(t, p.play(first))
		time.Sleep(2 * time.Second)
		if p.play(notAStream) == nil {
			t.Error("a table was played")
		}
		for range 2 {
			p.setPaused(true)
			time.Sleep(5 * time.Second)
		}
		p.setPaused(false)
		time.Sleep(2 * time.Second)
		must(t, p.play(second))
		time.Sleep(time.Second)
		p.stop()
		time.Sleep(time.Minute)
		must(t, p.Close())

		close(played)
		var got []string
		for line := range played {
			got = append(got, line)
		}
		if want := []string{"1s a.tv/1", "13s a.tv/3", "14s b.tv/0"}; !slices.Equal(got, want) {
			t.Errorf("played %q, want %q", got, want)
		}
	})
}

func TestPlayerCountsTheCommandsOfOtherVideo(t *testing.T) {
	var file bytes.Buffer
	for _, pid := range []uint16{0x100, 0x200} {
		var encoder caption.Encoder
		ccData := caption.Blank(24)
		must(t, errors.Join(encoder.Add(caption.Command{Data: []byte("a.tv/x")}), encoder.Fill(ccData)))
		muxer := astits.NewMuxer(t.Context(), &file)
		must(t, muxer.AddElementaryStream(astits.PMTElementaryStream{ElementaryPID: pid, StreamType: astits.StreamTypeMPEG2Video}))
		muxer.SetPCRPID(pid)
		stamp := &astits.PESOptionalHeader{MarkerBits: 2, PTSDTSIndicator: astits.PTSDTSIndicatorOnlyPTS, PTS: new(astits.ClockReference)}
		_, err := muxer.WriteData(&astits.MuxerData{PID: pid, PES: &astits.PESData{
			Header: &astits.PESHeader{StreamID: 0xE0, OptionalHeader: stamp},
			Data:   slices.Concat([]byte("\x00\x00\x01\xb2GA94\x03"), ccData),
		}})
		must(t, err)
	}
	s := start(t)
	s.enter("ts "+writeFile(t, file.String()), "ok")
	s.awaitReport("commands of other video streams: 1")
}

func TestStreamsReachTheEngine(t *testing.T) {
	s := start(t)
	s.enter("tpt "+writeFile(t, quizTable("example.com/a")), "ok")
	s.enter("pause", "ok")
	s.enter("ts "+recording(t, "example.com/a?e=1.2.3"), "ok")
	s.awaitReport("activation: exec example.com/a?e=1.2.3")
	s.enter("ts "+recording(t, ""), "ok")
	s.awaitReport("no more commands; played 0")
	s.enter("ts "+t.TempDir(), "error: ")
}

func TestAStreamPlayedAgainFiresAgain(t *testing.T) {
	file, table := recording(t, "example.com/a?m=0", "example.com/a?e=1.2.3&t=5dc", "example.com/a?m=7d0"), writeFile(t, quizTable("example.com/a"))
	synctest.Test(t, func(t *testing.T) {
		r := &receiver{engine: a105.New(a105.Config{HTTPClient: loopbackClient()})}
		defer r.engine.Close()
		r.player = &player{deliver: r.engine.Command, replace: r.engine.EndSegment, report: io.Discard}
		defer r.player.Close()
		must(t, r.tpt([]string{table}))
		events := r.engine.Events(t.Context())
		for _, rest := range []time.Duration{time.Second, time.Minute, time.Second} {
			began := time.Now()
			must(t, r.player.play(file))
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second+rest)
			var fired []time.Duration
			for event, err := events.Next(ctx); err == nil; event, err = events.Next(ctx) {
				if _, ok := event.(a105.Activation); ok {
					fired = append(fired, time.Since(began))
				}
			}
			cancel()
			if !slices.Equal(fired, []time.Duration{1500 * time.Millisecond}) {
				t.Errorf("fired at %v, want once at 1.5s", fired)
			}
		}
	})
}

func TestTypedTriggersKeepTheirText(t *testing.T) {
	r := &receiver{engine: a105.New(a105.Config{HTTPClient: loopbackClient()})}
	defer r.engine.Close()
	events := r.engine.Events(t.Context())
	for name, model := range map[string]a105.Model{"trigger": a105.TDOModel, "direct": a105.DirectExecution} {
		const text = "example.com/a?B=OK&S=10"
		must(t, r.commands().execute(name+" "+text))
		for {
			event, err := events.Next(t.Context())
			must(t, err)
			if got, ok := event.(a105.TriggerReceived); ok {
				if got.Text != text || got.Model != model {
					t.Errorf("%s gave %+v", name, got)
				}
				break
			}
		}
	}
}
