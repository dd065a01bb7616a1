package main

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/asticode/go-astits"
)

type faultyReader struct{}

func (faultyReader) Read([]byte) (int, error) { panic("ours") }

func TestOnlyTheLibrarysPanicsAreDamage(t *testing.T) {
	for name, packets := range map[string]io.Reader{"reader": faultyReader{}, "skipper": bytes.NewReader(shuffled(t))} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if cause := recover(); cause != "ours" {
					t.Errorf("the panic became %v", cause)
				}
			}()
			_, _ = newDemuxer(t.Context(), packets, func(*astits.Packet) bool { panic("ours") }).next()
		})
	}
	if _, err := new(demuxer).next(); err == nil { // The library panics on its nil receiver.
		t.Error("a panic in the library gave no error")
	}
}

func TestCaptionCommandLimit(t *testing.T) {
	// The last commands of a stream are counted only as it ends.
	for room, want := range map[int]error{2: nil, 1: errTooManyCommands, 0: errTooManyCommands} {
		ts := newTransportStream(bufio.NewReader(bytes.NewReader(shuffled(t))), packetLen)
		ts.commands = maxCommands - room
		if err := ts.read(t.Context()); !errors.Is(err, want) {
			t.Errorf("two commands with room for %d: %v", room, err)
		}
	}
	long := bytes.NewReader(bytes.Repeat(shuffled(t), 100))
	ts := newTransportStream(bufio.NewReader(long), packetLen)
	ts.commands = maxCommands
	if err := ts.read(t.Context()); !errors.Is(err, errTooManyCommands) || long.Len() == 0 {
		t.Errorf("a long stream gave %v with %d bytes unread", err, long.Len())
	}
}
