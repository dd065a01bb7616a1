//go:build unix

package extract

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/asticode/go-astits"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// bytesPerSecond is an ATSC channel's 19.4 Mbit/s.
const bytesPerSecond = 19_400_000 / 8

// broadcast is about four seconds of a channel that is all video, with a large
// picture among every twelve and a trigger in each.
func broadcast(t testing.TB, codec caption.Codec) []byte {
	m, noise := newMuxer(t, codec), rand.NewChaCha8([32]byte{})
	for i := range 96 {
		slices := make([]byte, 68_000)
		if i%12 == 0 {
			slices = make([]byte, 390_000)
		}
		_, _ = noise.Read(slices) // It cannot fail.
		slices = bytes.ReplaceAll(slices, []byte{0, 0}, []byte{0, 4})
		m.video(0, int64(i)*frame, int64(i)*frame, append(coded(codec, ccData(i, 'x')), slices...))
	}
	return m.Bytes()
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryDoesNotGrow(t *testing.T) {
	r := NewReader(&endless{stream: alphabet(t)})
	heapAfter := func(commands int) int64 {
		for range commands {
			if _, err := r.Next(); err != nil {
				t.Fatal(err)
			}
		}
		return liveHeap()
	}
	early, late := heapAfter(1000), heapAfter(50_000)
	if late-early > 100<<10 {
		t.Errorf("the heap grew by %d bytes", late-early)
	}
	runtime.KeepAlive(r)
}

type endless struct {
	stream []byte
	at     int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.stream[e.at:])
	e.at = (e.at + n) % len(e.stream)
	return n, nil
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// timesRealTime reports how many seconds of the stream a second of CPU reads.
// step is called until it fails.
func timesRealTime(b *testing.B, stream []byte, open func(io.Reader) (step func() error)) float64 {
	b.ReportAllocs()
	began := cpuTime(b)
	for b.Loop() {
		var err error
		for step := open(bytes.NewReader(stream)); err == nil; {
			err = step()
		}
		if !errors.Is(err, io.EOF) && !errors.Is(err, astits.ErrNoMorePackets) {
			b.Fatal(err)
		}
	}
	ratio := float64(b.N) * float64(len(stream)) / bytesPerSecond / (cpuTime(b) - began).Seconds()
	b.ReportMetric(ratio, "times-real-time")
	return ratio
}

func BenchmarkBroadcast(b *testing.B) {
	for name, codec := range map[string]caption.Codec{"MPEG-2": caption.MPEG2, "H.264": caption.H264, "H.265": caption.H265} {
		b.Run(name, func(b *testing.B) {
			stream := broadcast(b, codec)
			if got, _, err := list(bytes.NewReader(stream), text); len(got) != 96 || err != nil {
				b.Fatalf("read %d commands (%v)", len(got), err)
			}
			ratio := timesRealTime(b, stream, func(in io.Reader) func() error {
				r := NewReader(in)
				return func() error { _, err := r.Next(); return err }
			})
			if ratio < 20 {
				b.Errorf("%.1f times real time, want 20", ratio)
			}
		})
	}
}

// BenchmarkDemultiplexers shows why go-astits is given only the program tables.
func BenchmarkDemultiplexers(b *testing.B) {
	stream := broadcast(b, caption.MPEG2)
	for name, open := range map[string]func(io.Reader) func() error{
		"ours-PES": func(in io.Reader) func() error {
			d := mpegts.NewDemuxer(in, func(*mpegts.Stream, mpegts.PES) {})
			return func() error { _, err := d.Next(); return err }
		},
		"astits-packets": func(in io.Reader) func() error {
			d := astits.NewDemuxer(b.Context(), in, astits.DemuxerOptPacketSize(packetLen))
			return func() error { _, err := d.NextPacket(); return err }
		},
		"astits-PES": func(in io.Reader) func() error {
			d := astits.NewDemuxer(b.Context(), in, astits.DemuxerOptPacketSize(packetLen))
			return func() error { _, err := d.NextData(); return err }
		},
	} {
		b.Run(name, func(b *testing.B) { timesRealTime(b, stream, open) })
	}
}
