package main

import (
	"context"
	"fmt"
	"io"

	"github.com/asticode/go-astits"
)

// A demuxer guards against go-astits' trust in the lengths that it reads: a
// panic there is damage in the stream. One in the code that it calls back is a
// fault of this program, and is not hidden.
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
