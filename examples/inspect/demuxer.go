package main

import (
	"context"
	"fmt"
	"io"

	"github.com/asticode/go-astits"
)

// A demuxer wraps go-astits, which panics on bad lengths in a damaged stream. It
// turns such a panic into an error. A panic in our own callback is a bug, and is
// passed on.
type demuxer struct {
	inner       *astits.Demuxer
	packets     io.Reader
	skip        astits.PacketSkipper
	callingBack bool // stays set if the callback panics
}

func newDemuxer(ctx context.Context, packets io.Reader, skip astits.PacketSkipper) *demuxer {
	d := &demuxer{packets: packets, skip: skip}
	d.inner = astits.NewDemuxer(ctx, d, astits.DemuxerOptPacketSize(packetLen), astits.DemuxerOptPacketSkipper(d.skips))
	return d
}

func (d *demuxer) next() (data *astits.DemuxerData, err error) {
	defer func() {
		if d.callingBack {
			return
		}
		if cause := recover(); cause != nil {
			err = fmt.Errorf("demuxer: %v", cause)
		}
	}()
	return d.inner.NextData()
}

func (d *demuxer) Read(p []byte) (int, error) {
	d.callingBack = true
	n, err := d.packets.Read(p)
	d.callingBack = false
	return n, err
}

func (d *demuxer) skips(p *astits.Packet) bool {
	d.callingBack = true
	skip := d.skip(p)
	d.callingBack = false
	return skip
}
