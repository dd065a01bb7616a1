package extract

import (
	"io"
	"slices"

	"github.com/secondscreen/secondscreen/trigger/caption"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// maxReordered is how many pictures later than its place in the stream a picture
// may be shown: 32 fields, and some to spare.
const maxReordered = 40

// A transportSource has a track for each video stream.
type transportSource struct {
	demuxer *mpegts.Demuxer
	emit    func(Command)
	video   []*track // in the order of the demuxer's streams
}

func newTransportSource(in io.Reader, emit func(Command)) *transportSource {
	s := &transportSource{emit: emit}
	s.demuxer = mpegts.NewDemuxer(in, s.readPicture)
	return s
}

func (s *transportSource) advance() error {
	_, err := s.demuxer.Next()
	return err
}

func (s *transportSource) tracks() []*track {
	for i, stream := range s.demuxer.Streams {
		if i == len(s.video) {
			s.video = append(s.video, &track{emit: s.emit})
		}
		t := s.video[i]
		t.Program, t.PID, t.Codec = stream.Program, stream.PID, stream.Codec
	}
	return s.video
}

func (s *transportSource) skipped() []error { return s.demuxer.Skipped() }

func (s *transportSource) readPicture(stream *mpegts.Stream, pes mpegts.PES) {
	t := s.tracks()[slices.Index(s.demuxer.Streams, stream)]
	if pes.Jump {
		t.present(t.reorderer.Flush())
		t.clock.jumped = true
	}
	if losses := stream.Damaged + stream.Scrambled; losses != t.losses || pes.Jump {
		t.losses, t.suspect = losses, maxReordered
	}
	captioned := false
	for ccData := range caption.Find(stream.Codec, pes.Video) {
		captioned = true
		t.present(t.reorderer.Push(pes.DTS, caption.Picture{Time: pes.PTS, CCData: ccData}))
	}
	if !captioned && pes.Stamped && !pes.Damaged {
		t.present(t.reorderer.Push(pes.DTS, caption.Picture{Time: pes.PTS}))
	}
}
