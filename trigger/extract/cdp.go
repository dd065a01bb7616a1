package extract

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"time"

	"github.com/secondscreen/secondscreen/trigger/internal/mpegts"
)

// A CDP is a header, sections that each begin with an ID, and a footer.
const (
	cdpIdentifier = "\x96\x69"
	cdpHeaderLen  = 7
	maxCDPLen     = 255

	timeCodeSection = 0x71
	timeCodeLen     = 5
	ccDataSection   = 0x72
	footerSection   = 0x74
	footerLen       = 4 // its ID, the header's counter again, and a checksum
)

// A frameRate is a number of frames in a span of about a second.
type frameRate struct {
	frames int64
	span   time.Duration
}

const ntscSpan = 1001 * time.Millisecond

// frameRates is indexed by cdp_frame_rate.
var frameRates = [16]frameRate{
	1: {24, ntscSpan}, 2: {24, time.Second}, 3: {25, time.Second}, 4: {30, ntscSpan},
	5: {30, time.Second}, 6: {50, time.Second}, 7: {60, ntscSpan}, 8: {60, time.Second},
}

func (r frameRate) duration(frames int64) time.Duration {
	return time.Duration(frames) * r.span / time.Duration(r.frames)
}

// A cdp is the captions of one frame.
type cdp struct {
	size     int
	rate     frameRate
	counter  uint16
	triplets []byte // nil if it has no cc_data section
	badSum   bool
}

// framesAfter compares counters. Some writers never advance theirs, and some wrap
// it after fewer than 16 bits.
func (p cdp) framesAfter(last cdp) int64 {
	if p.counter == last.counter || p.counter == 0 && last.counter&(last.counter+1) == 0 {
		return 1
	}
	return int64(p.counter - last.counter)
}

// parseCDP reads the CDP at the start of b, and reports whether a whole one is there.
func parseCDP(b []byte) (cdp, bool) {
	if len(b) < cdpHeaderLen || !bytes.HasPrefix(b, []byte(cdpIdentifier)) || int(b[2]) > len(b) || b[2] < cdpHeaderLen+footerLen-1 {
		return cdp{}, false
	}
	b = b[:b[2]]
	p := cdp{size: len(b), rate: frameRates[b[3]>>4], counter: binary.BigEndian.Uint16(b[5:])}
	footer := []byte{footerSection, b[5], b[6]}
	sections, ok := bytes.CutSuffix(b[cdpHeaderLen:len(b)-1], footer)
	if ok {
		var sum byte
		for _, c := range b {
			sum += c
		}
		p.badSum = sum != 0
	} else {
		sections, ok = bytes.CutSuffix(b[cdpHeaderLen:], footer) // Some writers leave out the checksum.
	}
	if len(sections) >= timeCodeLen && sections[0] == timeCodeSection {
		sections = sections[timeCodeLen:]
	}
	if len(sections) >= 2 && sections[0] == ccDataSection {
		n := 3 * int(sections[1]&0x1F)
		if n > len(sections[2:]) {
			return cdp{}, false
		}
		p.triplets = sections[2:][:n]
	}
	return p, ok && p.rate.frames > 0
}

// hasCDP looks for CDPs in a row, or for one at the very start. A capture may
// begin inside one.
func hasCDP(head []byte) bool {
	for start := range min(len(head), maxCDPLen) {
		if p, ok := parseCDP(head[start:]); ok && (start == 0 || bytes.HasPrefix(head[start+p.size:], []byte(cdpIdentifier))) {
			return true
		}
	}
	return false
}

// A cdpTrack is the one track of an input that is made of CDPs.
type cdpTrack struct {
	track
	last    cdp
	skips   int64 // of the counter
	badSums int64
}

// add reads a CDP even if its checksum is wrong, as some writers' always is.
func (t *cdpTrack) add(at time.Duration, p cdp) {
	if p.badSum {
		t.badSums++
	}
	if t.clock.started && p.framesAfter(t.last) > 1 {
		t.skips++
		t.interrupt()
	}
	t.last = p
	t.clock.show(at)
	if p.triplets != nil {
		t.deliver(t.decoder.DecodeTriplets(at+t.skew, p.triplets))
	}
}

func (t *cdpTrack) tracks() []*track { return []*track{&t.track} }

func (t *cdpTrack) skipped() []error {
	findings := appendCount(nil, t.skips, "places where CDPs are missing or spliced")
	return appendCount(findings, t.badSums, "CDPs that were read despite a wrong checksum")
}

// A cdpSource reads bare CDPs, and times them by their counter and frame rate.
type cdpSource struct {
	cdpTrack
	in    *bufio.Reader
	stray int64 // bytes

	origin time.Duration // when the frame rate last changed
	frames int64         // since then
}

func (s *cdpSource) advance() error {
	b, err := s.in.Peek(cdpHeaderLen)
	if len(b) == 0 {
		return err
	}
	if len(b) == cdpHeaderLen && bytes.HasPrefix(b, []byte(cdpIdentifier)) {
		b, _ = s.in.Peek(int(b[2])) // An error comes again when the input is used up.
	}
	size := 1
	if p, ok := parseCDP(b); ok {
		s.add(s.timeOf(p), p)
		size = p.size
	} else {
		s.stray++
	}
	_, err = s.in.Discard(size)
	return err
}

// timeOf counts the frames that were lost before p, unless the counter has jumped.
func (s *cdpSource) timeOf(p cdp) time.Duration {
	if s.clock.started {
		step := p.framesAfter(s.last)
		if s.last.rate.duration(step) > mpegts.MaxGap {
			step = 1
		}
		s.frames += step
		if p.rate != s.last.rate {
			s.origin, s.frames = s.origin+s.last.rate.duration(s.frames), 0
		}
	}
	return s.origin + p.rate.duration(s.frames)
}

func (s *cdpSource) skipped() []error {
	return appendCount(s.cdpTrack.skipped(), s.stray, "bytes outside any whole CDP")
}
