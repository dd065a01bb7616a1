package pd

import (
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a338"
)

// Limits on what is owed to one application. Applications share the bytes, and
// all of it fits in a new connection's queue.
const (
	maxOwed      = 256
	maxOwedBytes = 8 << 20
	maxOwedAge   = 24 * time.Hour
)

// A backlog holds the notifications that an application has not confirmed,
// oldest first.
type backlog []owed

// An owed is one notification in one application's backlog.
type owed struct {
	*notice
	tries int // the attempts at a launch that it may still cause

	// presumed marks one that a connection confirmed without proving to be the
	// application. It stays for a while, in case that was another application.
	presumed bool
}

// add puts n in place of any state that it supersedes. It returns how many
// notifications it dropped to stay within the limits, where tables go last.
func (b *backlog) add(n *notice) (dropped int) {
	b.remove(func(o owed) bool {
		return n.key != "" && o.key == n.key || n.isWithdrawal() && o.isOSN()
	})
	o := owed{notice: n}
	if !n.quiet {
		o.tries = maxTries
	}
	*b = append(*b, o)
	for ; len(*b) > maxOwed || b.size() > maxOwedBytes; dropped++ {
		i := max(0, slices.IndexFunc(*b, func(o owed) bool { return o.msgType != a338.MsgAlertingChange }))
		*b = slices.Delete(*b, i, i+1)
	}
	return dropped
}

// remove takes out what matches.
func (b *backlog) remove(match func(owed) bool) { *b = slices.DeleteFunc(*b, match) }

// insert puts o in its place, unless the backlog has it.
func (b *backlog) insert(o owed) {
	if b.has(o.notice) {
		return
	}
	i := len(*b)
	for i > 0 && (*b)[i-1].serial > o.serial {
		i--
	}
	*b = append(*b, o)
	copy((*b)[i+1:], (*b)[i:])
	(*b)[i] = o
}

// open returns the notifications that no connection has confirmed.
func (b backlog) open() []*notice {
	var notices []*notice
	for _, o := range b {
		if !o.presumed {
			notices = append(notices, o.notice)
		}
	}
	return notices
}

// reopen takes back the confirmations that were only presumed.
func (b backlog) reopen() {
	for i := range b {
		b[i].presumed = false
	}
}

// spend takes tries from the notifications up to that serial number.
func (b backlog) spend(serial uint64, tries int) {
	for i := range b {
		if b[i].serial <= serial {
			b[i].tries -= tries
		}
	}
}

func (b backlog) has(n *notice) bool {
	return slices.ContainsFunc(b, func(o owed) bool { return o.notice == n })
}

func (b backlog) size() (bytes int) {
	for _, o := range b {
		bytes += o.size
	}
	return bytes
}
