package mobile

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"sync"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery/access"
)

// The results of CauseOf.
const (
	CausePending      = "pending"      // the TV is asking its viewer: try again in a second
	CauseRefused      = "refused"      // the TV does not admit this device
	CauseDisconnected = "disconnected" // the connection is down, and is being mended
	CauseUnsupported  = "unsupported"  // the TV does not offer this
	CauseNotReceived  = "not received" // the broadcast has not yet brought the file
	CauseClosed       = "closed"       // the application has closed it
	CauseOther        = "other"
)

// CauseOf classifies an error of this package as one of the Cause constants.
func CauseOf(err error) string {
	switch {
	case errors.Is(err, access.ErrPending):
		return CausePending
	case errors.Is(err, access.ErrRefused):
		return CauseRefused
	case errors.Is(err, cd.ErrDisconnected):
		return CauseDisconnected
	case errors.Is(err, cd.ErrNotGranted), errors.Is(err, cd.ErrNoEndpoint), errors.Is(err, a338.ErrAutoLaunchUnsupported):
		return CauseUnsupported
	case errors.Is(err, fs.ErrNotExist):
		return CauseNotReceived
	case errors.Is(err, net.ErrClosed):
		return CauseClosed
	}
	return CauseOther
}

// An ErrorListener is told what fails in the background: a search or launcher
// that cannot start, something that the TV does not offer, events that were
// missed, or a listener that threw. What may yet succeed is tried again.
type ErrorListener interface {
	OnError(failure error) error
}

// maxErrors is how many errors wait for an ErrorListener that blocks.
const maxErrors = 64

// A reporter passes errors to an ErrorListener, in order, without waiting for it.
type reporter struct {
	listener ErrorListener

	mu      sync.Mutex
	waiting []error
	dropped int
	busy    bool // a goroutine is calling the listener
}

func (r *reporter) report(err error) {
	if r == nil || r.listener == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.waiting) == maxErrors {
		r.dropped++
		return
	}
	r.waiting = append(r.waiting, err)
	if !r.busy {
		r.busy = true
		go r.deliver()
	}
}

func (r *reporter) deliver() {
	for err := r.next(); err != nil; err = r.next() {
		_ = r.listener.OnError(err) // there is nobody else to tell
	}
}

// next returns the next error to deliver, or nil once there is none.
func (r *reporter) next() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case len(r.waiting) > 0:
		err, r.waiting = r.waiting[0], r.waiting[1:]
	case r.dropped > 0:
		err, r.dropped = fmt.Errorf("%d more errors came while the error listener was busy", r.dropped), 0
	default:
		r.busy = false
	}
	return err
}
