package pd

import (
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
)

// Limits on what is held for one closed application. Applications share the
// bytes, and all of it fits in a new connection's queue.
const (
	maxHeld      = 256
	maxHeldBytes = 8 << 20
	maxHeldAge   = 24 * time.Hour
)

// A backlog holds the notifications for a closed application, oldest first.
type backlog struct {
	items []heldNotice
	added uint64 // the serial number of the latest
	taken uint64 // and of the latest that was delivered
}

type heldNotice struct {
	notice
	serial uint64
	since  time.Time
	tries  int // the attempts at a launch that it may still cause
}

// add holds n in place of any state that it supersedes, and returns how many
// notifications it dropped to stay within the limits. Alerts go last.
func (b *backlog) add(n notice) (dropped int) {
	b.expire()
	if n.key != "" {
		b.items = slices.DeleteFunc(b.items, func(h heldNotice) bool { return h.key == n.key })
	}
	b.added++
	b.items = append(b.items, heldNotice{notice: n, serial: b.added, since: time.Now(), tries: maxTries})
	if n.msgType == a338.MsgAlertingChange && len(n.documents) == 0 {
		// The alerts are over, and no longer a reason to launch.
		for i := range b.items {
			if b.items[i].msgType == a338.MsgAlertingChange {
				b.items[i].tries = 0
			}
		}
	}
	for ; len(b.items) > maxHeld || b.size() > maxHeldBytes; dropped++ {
		i := max(0, slices.IndexFunc(b.items, func(h heldNotice) bool { return h.msgType != a338.MsgAlertingChange }))
		b.items = slices.Delete(b.items, i, i+1)
	}
	return dropped
}

// take empties the backlog and returns what it held.
func (b *backlog) take() []notice {
	b.expire()
	notices := make([]notice, len(b.items))
	for i, h := range b.items {
		notices[i] = h.notice
	}
	b.items, b.taken = nil, b.added
	return notices
}

// pending reports whether anything still calls for a launch, and whether an
// emergency alert does.
func (b *backlog) pending() (some, urgent bool) {
	b.expire()
	for _, h := range b.items {
		if h.tries > 0 {
			some = true
			urgent = urgent || slices.Contains(h.documents, a338.AlertingAEAT)
		}
	}
	return some, urgent
}

// spend takes tries from the notifications up to that serial number.
func (b *backlog) spend(serial uint64, tries int) {
	for i := range b.items {
		if b.items[i].serial <= serial {
			b.items[i].tries -= tries
		}
	}
}

func (b *backlog) expire() {
	b.items = slices.DeleteFunc(b.items, func(h heldNotice) bool { return time.Since(h.since) > maxHeldAge })
}

func (b *backlog) size() (bytes int) {
	for _, h := range b.items {
		bytes += h.size
	}
	return bytes
}
