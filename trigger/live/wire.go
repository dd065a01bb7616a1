package live

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	modeHeader   = "ATSC-Delivery-Mode"
	cursorHeader = "Trigger-Cursor"
	noCursor     = "none" // asks for cursors without having one

	defaultPollPeriod = 5 * time.Second
	maxPollPeriod     = 255 * time.Second // a TPT's pollPeriod is one byte

	// keepAlive is the longest silence in a response that has begun.
	keepAlive = 20 * time.Second
)

// A Mode is a way of delivering triggers.
type Mode int

// The modes of A/105 6.5.2.2.1.
const (
	Streaming    Mode = iota // one response carries trigger after trigger
	LongPolling              // a response waits for a trigger, then ends
	ShortPolling             // a response comes at once, and may be empty
)

// String returns the mode's name in the ATSC-Delivery-Mode header.
func (m Mode) String() string {
	switch m {
	case Streaming:
		return "Streaming"
	case LongPolling:
		return "LongPolling"
	case ShortPolling:
		return "ShortPolling"
	}
	return fmt.Sprintf("Mode(%d)", int(m))
}

// parseMode reads an ATSC-Delivery-Mode header. The period is zero if the
// header has none that can be used.
func parseMode(header string) (mode Mode, period time.Duration, ok bool) {
	words := strings.FieldsFunc(header, func(r rune) bool { return strings.ContainsRune(" \t[]", r) })
	if len(words) > 1 {
		if seconds, err := strconv.ParseUint(words[1], 10, 32); err == nil {
			period = min(time.Duration(seconds)*time.Second, maxPollPeriod)
		}
	}
	for mode := range ShortPolling + 1 {
		if len(words) > 0 && strings.EqualFold(words[0], mode.String()) {
			return mode, period, true
		}
	}
	return 0, 0, false
}

func formatCursor(c Cursor) string { return fmt.Sprintf("%x-%x", c.Epoch, c.Seq) }

func parseCursor(text string) (Cursor, bool) {
	left, right, _ := strings.Cut(text, "-")
	epoch, err1 := strconv.ParseUint(left, 16, 64)
	seq, err2 := strconv.ParseUint(right, 16, 64)
	if err1 != nil || err2 != nil {
		return Cursor{}, false
	}
	return Cursor{Epoch: epoch, Seq: seq}, true
}

// radix returns the base in which the mt term is written.
func radix(decimal bool) int {
	if decimal {
		return 10
	}
	return 16
}

// millis returns a Media Time as the 32 bits that the wire has for it.
func millis(t time.Duration) uint32 { return uint32(t.Milliseconds()) }

// ahead returns how far Media Time a is after b, negative if it is before. Media
// Time wraps, so the result is the difference that is nearest to zero.
func ahead(a, b time.Duration) time.Duration {
	return time.Duration(int32(millis(a)-millis(b))) * time.Millisecond
}

// A position is a receiver's Media Time at one instant.
type position struct {
	mediaTime time.Duration
	known     bool
	at        time.Time
}

// now returns the Media Time that the receiver has reached by playing on.
func (p position) now() time.Duration { return p.mediaTime + time.Since(p.at) }
