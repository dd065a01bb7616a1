// Package insert writes the triggers of a segment into the captions of a
// transport stream (ATSC A/105 6.5.1). It is the trigger insertion server of US
// patent 8,887,223. Package extract reads them again.
//
// [Copy] makes a Time Base Trigger at a steady interval, which states the Media
// Time of the picture at which it arrives. It announces each activation of an
// AMT ahead of its start, and repeats it with the same time until its end, for
// viewers who tune in late (A/105 C.3).
//
// The video may be MPEG-2, H.264 or H.265, with or without captions. Triggers
// take the padding of its cc_data. A picture with too little gets more, up to
// the 9,600 bit/s of the caption channel. Caption packets are renumbered, and
// may come a picture or two later. Nothing else in the video changes.
//
// Other transport packets keep their bytes and their order. A picture that
// outgrows its packets takes a null packet from among them. If there is none, a
// packet is added and the next null packet is dropped, so a constant bit rate
// stays, but the packets between come one place later than their PCRs say.
// Packets of 192 or 204 bytes keep their extra bytes, which are not computed anew.
package insert

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// A Config describes a segment. It needs a Locator or an AMT.
type Config struct {
	// Locator is that of the triggers. Default: the AMT's SegmentID.
	Locator string
	// AMT holds the activations, and the Media Time at which the segment begins.
	// Without one there are only time bases, from zero.
	AMT *tpt.AMT

	// Version is that of the TPT, announced if HasVersion.
	Version    uint8
	HasVersion bool

	// Start is how long after the first picture the segment begins, and Length
	// how long it lasts. Default: the whole stream. For a further segment, copy
	// the result again.
	Start, Length time.Duration

	// Interval is the time between time bases, and between the repeats of an
	// activation. Default: 1 s.
	Interval time.Duration
	// Lead is how long before its start an activation is announced. Default: 2 s.
	Lead time.Duration

	// Untimed leaves the times out of all triggers: the patent's segment mode
	// without an explicit time base. An activation then takes effect on arrival,
	// so it is sent once, at its start, and Lead is not used.
	Untimed bool

	// Program is the number of the program whose first video stream gets the
	// triggers. Default: the first program that is found to have video.
	Program uint16
}

// A Report says what [Copy] did.
type Report struct {
	Program, PID uint16        // of the video
	Duration     time.Duration // from its first picture to its last

	TimeBases, Activations int // triggers written, with repeats

	// Late lists the activations that arrive only after their start, or with
	// Untimed over 250 ms after it. Missed lists those that are not in the stream:
	// their time lies outside the segment, or the captions left no room.
	Late, Missed []tpt.Activation

	// Skipped has an error for each kind of damage in the input, with its count.
	// What is damaged is copied too, and no trigger depends on it. It also says if
	// the video moves to another PID, where the triggers do not follow.
	Skipped []error
}

// Copy copies a transport stream from src to dst, and adds a segment's triggers.
// It holds back two seconds of the stream, and never more than 48 MiB. It sees
// the end of ctx between reads.
//
// It fails if it could write no trigger at all. After any error, the report
// covers what was done, and what dst got is of no use.
func Copy(ctx context.Context, dst io.Writer, src io.Reader, cfg Config) (Report, error) {
	plan, err := newSchedule(cfg)
	if err != nil {
		return Report{}, fmt.Errorf("insert: %w", err)
	}
	c := &copier{program: cfg.Program, out: newOutput(dst), window: newWindow(plan, cfg)}
	c.demuxer = mpegts.NewDemuxer(src, c.endPES)
	err = c.run(ctx)

	report := Report{Duration: c.window.elapsed, Skipped: c.demuxer.Skipped()}
	if c.video != nil {
		report.Program, report.PID = c.video.Program, c.video.PID
		if next := c.video.Successor; next != nil {
			report.Skipped = append(report.Skipped,
				fmt.Errorf("PID %d: program %d moves its video to PID %d, which gets no triggers", report.PID, report.Program, next.PID))
		}
	}
	plan.report(&report)
	switch {
	case err != nil:
		return report, fmt.Errorf("insert: %w", err)
	case c.video == nil:
		return report, fmt.Errorf("insert: program %d has no MPEG-2, H.264 or H.265 video", cfg.Program)
	case c.video.Scrambled > 0 && report.TimeBases == 0:
		return report, errors.New("insert: the video is scrambled")
	case report.TimeBases == 0:
		return report, fmt.Errorf("insert: no picture of the segment has room for a trigger; the video lasts %v", report.Duration)
	}
	return report, nil
}

// A copier passes chunks to the output, and the pictures among them to the window.
type copier struct {
	demuxer *mpegts.Demuxer
	program uint16
	video   *mpegts.Stream
	open    *span // of the PES packet that the demuxer is collecting, unless given up
	window  *window
	out     *output
}

func (c *copier) run(ctx context.Context) error {
	for ctx.Err() == nil {
		chunk, err := c.demuxer.Next()
		if errors.Is(err, io.EOF) {
			c.window.flush()
			return c.out.close()
		}
		if err != nil {
			return err
		}
		c.add(chunk)
		if err := c.write(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (c *copier) add(chunk mpegts.Chunk) {
	for i := 0; c.video == nil && i < len(c.demuxer.Streams); i++ {
		if s := c.demuxer.Streams[i]; c.program == 0 || s.Program == c.program {
			c.video, c.out.videoPID = s, s.PID
		}
	}
	s := c.out.add(chunk)
	ours := chunk.Stream != nil && chunk.Stream == c.video
	switch {
	case ours && chunk.Role == mpegts.Collected && chunk.Packet.Starts():
		c.open = newSpan(s)
	case c.open == nil:
	case ours && chunk.Role == mpegts.Collected, s.isNull():
		c.open.slots = append(c.open.slots, s)
	case ours && chunk.Role == mpegts.Repeated:
		c.open.repeats = append(c.open.repeats, s)
	}
}

func (c *copier) endPES(s *mpegts.Stream, pes mpegts.PES) {
	if s == c.video && c.open != nil {
		c.window.lossy = c.window.lossy || pes.Jump || s.Damaged+s.Scrambled > 0
		c.window.add(newPicture(s.Codec, pes, c.open), pes)
		c.open = nil
	}
}

// write writes what is ready. If too much is left, as when the video has
// stopped, it does without the look ahead.
func (c *copier) write() error {
	for {
		if err := c.out.write(); err != nil || c.out.size <= maxHeld {
			return err
		}
		if len(c.window.pictures) > 0 {
			c.window.advance()
		} else {
			c.open.release()
			c.open = nil
		}
	}
}
