package wallclock

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/recheck"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/systime"
	"github.com/secondscreen/secondscreen/internal/trace"
)

// A Stream delivers values in order until it is closed, the context that
// opened it ends, or its source does.
// See [secondscreen.Stream].
type Stream[T any] = secondscreen.Stream[T]

// maxPending is how many requests may await a reply. The oldest gives way.
const maxPending = 64

// A Status says how well a [Client] knows the TV's time.
type Status struct {
	// InSync is false while the TV has been silent for [ClientConfig.Timeout].
	InSync bool

	// Bound is the error bound when the status was made.
	Bound time.Duration

	// Jumps counts the replies that contradicted all before them, as after a
	// restart of the TV. Times from before a jump mean nothing after it.
	Jumps int
}

// A Client follows a TV's wall clock. It keeps asking a silent TV, and so
// regains sync by itself, also after its own address has changed. Its methods are safe for concurrent use.
type Client struct {
	log     *slog.Logger
	recheck *recheck.Signal // may be nil
	resumed <-chan struct{} // its next raising; only run uses it

	quality           quality
	interval, timeout time.Duration

	open    func(context.Context) (net.Conn, error) // opens a socket to the TV
	life    lifetime.Group
	changes stream.Hub[Status]

	mu       sync.Mutex
	pending  []pending
	estimate estimate      // zero until the first reply
	standby  time.Duration // [systime.Standby] when the request of the last reply was sent
	status   Status
}

// A pending is a request whose last reply has not come.
type pending struct {
	originate originate
	sent      time.Time
	standby   time.Duration // [systime.Standby] when it was sent
}

// Now returns the TV's time, which is off by at most bound. Each measurement
// may move it a little either way. While the TV is silent, from a standby until
// the next reply, and after Close, ok is false; t then runs on from the last
// reply, and bound keeps growing.
func (c *Client) Now() (t Time, bound time.Duration, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	slept := systime.Standby() - c.standby
	now := time.Now().Add(slept)
	t, bound = c.estimate.advance(now).middle()
	return t, bound, c.status.InSync && slept == 0 && now.Sub(c.estimate.at) < c.timeout
}

// Changes gives the present status, then one for each measurement and for each
// loss of sync. A slow reader gets only the latest. Closing the client ends the
// stream in good order.
func (c *Client) Changes(ctx context.Context) *Stream[Status] {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes.Open(ctx, stream.Latest, c.status)
}

// Close stops the client and waits for its goroutines. It may be repeated.
func (c *Client) Close() error {
	c.life.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.loseSync()
	c.changes.End(nil)
	return nil
}

// run asks on conn, and on each socket that replaces it, until the client is closed.
func (c *Client) run(conn net.Conn) {
	for conn != nil {
		old, done := conn, make(chan struct{})
		var listening sync.WaitGroup
		listening.Go(func() { c.listen(old, done) })
		conn = c.ask(old)
		close(done)
		_ = old.Close()
		listening.Wait()
	}
}

// ask sends requests on conn. When they go unanswered, or the application has
// resumed, it returns a new socket: conn may be dead, and it keeps its source
// address even if this machine has lost that.
// It returns nil when the client is closed.
func (c *Client) ask(conn net.Conn) net.Conn {
	life := c.life.Context()
	tick := time.NewTicker(c.interval)
	defer tick.Stop()
	silence := time.NewTimer(c.timeout)
	defer silence.Stop()
	c.send(conn)
	for {
		select {
		case <-tick.C:
			c.send(conn)
			continue
		case <-silence.C:
			if left := c.checkSilence(); left > 0 {
				silence.Reset(left)
				continue
			}
		case <-c.resumed:
			c.resumed = c.recheck.Next()
		case <-life.Done():
			return nil
		}
		ctx, cancel := context.WithTimeout(life, c.timeout)
		next, err := c.open(ctx)
		cancel()
		if err == nil {
			return next
		}
		if c.checkSilence() <= 0 {
			silence.Reset(c.timeout) // Status already says that sync is lost
		}
	}
}

// send makes one request. Its originate is a random time, not the real one, so
// that a reply is hard to forge without having seen the request.
func (c *Client) send(conn net.Conn) {
	m := message{kind: request}
	putTime(m.originate[:], rand.N(Time(1<<32*1e9)))
	b := m.marshal()
	c.mu.Lock()
	if len(c.pending) == maxPending {
		c.pending = slices.Delete(c.pending, 0, 1)
	}
	c.pending = append(c.pending, pending{m.originate, time.Now(), systime.Standby()})
	c.mu.Unlock()
	_, _ = conn.Write(b) // a failure shows as silence
	c.trace(trace.Out, conn, b)
}

func (c *Client) trace(dir trace.Direction, conn net.Conn, datagram []byte) {
	if trace.On(c.log) {
		trace.Binary(c.log, dir, protocol, conn.RemoteAddr(), datagram)
	}
}

// checkSilence returns how much longer the TV may be silent. If no time is left,
// it reports the loss of sync.
func (c *Client) checkSilence() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	left := c.timeout - time.Since(c.estimate.at)
	if left <= 0 {
		c.loseSync()
	}
	return left
}

// loseSync tells the streams, once, that the time is not known. It requires c.mu.
func (c *Client) loseSync() {
	if c.status.InSync {
		c.status.InSync = false
		_, c.status.Bound = c.estimate.advance(time.Now()).middle()
		c.changes.Send(c.status)
	}
}

// listen takes in replies until done is closed.
func (c *Client) listen(conn net.Conn, done <-chan struct{}) {
	buf := make([]byte, maxDatagram)
	for {
		n, err := conn.Read(buf)
		arrived := time.Now()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			// An absent TV shows as an ICMP error, and may come back. The
			// pause keeps a lasting error from spinning.
			select {
			case <-time.After(c.interval / 2):
			case <-done:
				return
			}
		default:
			c.trace(trace.In, conn, buf[:n])
			if m, ok := parseMessage(buf[:n]); ok && m.kind != request {
				c.receive(m, arrived)
			}
		}
	}
}

// receive takes in a reply, if it answers a request and is possible.
func (c *Client) receive(m message, arrived time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.pending, func(p pending) bool { return p.originate == m.originate })
	if i < 0 {
		return
	}
	e, ok := measure(m, c.pending[i].sent, arrived, c.quality)
	if !ok {
		return
	}
	c.standby = c.pending[i].standby
	if m.kind != provisional {
		c.pending = slices.Delete(c.pending, i, i+1)
	}
	if !c.estimate.at.IsZero() {
		var jumped bool
		e, jumped = c.estimate.narrow(e)
		if jumped {
			c.status.Jumps++
			c.pending = nil // their replies may tell of the clock before the jump
		}
	}
	c.estimate, c.status.InSync = e, true
	_, c.status.Bound = e.middle()
	c.changes.Send(c.status)
}
