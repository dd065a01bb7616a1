package ws

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

const defaultKeepAlive = 15 * time.Second

// ErrSilent ends a connection whose peer has stopped answering pings.
var ErrSilent = errors.New("websocket peer does not answer pings")

// A pulse is what has been heard from the peer, and the pings that it owes.
// Pings are numbered, because only the last of several need be sent or answered
// (RFC 6455 5.5.3): a pong answers all up to its own.
type pulse struct {
	heard    atomic.Bool   // something has arrived since the last keep-alive ping
	arrivals *atomic.Int64 // see [CountArrivals]; may be nil
	reads    atomic.Uint32 // counts each start and end of a wait for a message, so it is odd during one

	mu             sync.Mutex
	sent, answered uint64
	changed        chan struct{} // closed at the next pong or the end; nil if nobody waits
}

// hearData notes n more bytes of a message that now has size bytes.
func (p *pulse) hearData(n, size int) {
	p.heard.Store(true)
	if p.arrivals != nil && size >= longMessage {
		p.arrivals.Add(int64(n))
	}
}

// hearPing has the library answer the ping.
func (p *pulse) hearPing(context.Context, []byte) bool {
	p.heard.Store(true)
	return true
}

func (p *pulse) hearPong(_ context.Context, payload []byte) {
	p.heard.Store(true)
	number, err := strconv.ParseUint(string(payload), 10, 64)
	p.mu.Lock()
	if err == nil && number <= p.sent {
		p.answered = max(p.answered, number)
	}
	p.mu.Unlock()
	p.wake()
}

// wake has each waiting Ping look again.
func (p *pulse) wake() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
}

// nextChange returns nil if the ping of that number is answered.
func (p *pulse) nextChange(number uint64) <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.answered >= number {
		return nil
	}
	if p.changed == nil {
		p.changed = make(chan struct{})
	}
	return p.changed
}

// sendPing returns the ping's number, and never waits for the socket. The
// library's own ping would end the connection if its context ended in mid-write.
func (c *Conn) sendPing() uint64 {
	c.pulse.mu.Lock()
	defer c.pulse.mu.Unlock()
	c.pulse.sent++
	payload := strconv.AppendUint(nil, c.pulse.sent, 10)
	frame, mask := c.out.appendHeader(nil, pingFrame, len(payload))
	c.out.sendControl(mask.append(frame, payload))
	return c.pulse.sent
}

// Ping waits until the peer answers a ping, ctx ends or the connection does.
func (c *Conn) Ping(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	number := c.sendPing()
	for changed := c.pulse.nextChange(number); changed != nil; changed = c.pulse.nextChange(number) {
		c.mu.Lock()
		err := c.err
		c.mu.Unlock()
		if err != nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// keepAlive pings the peer at each interval, and ends the connection after an
// interval with no sign of life. It uses a timer so that an idle connection
// needs no goroutine.
func (c *Conn) keepAlive(interval time.Duration) {
	var delivered int64
	pinged := false
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pinging.Add(1)
	c.pinger = time.AfterFunc(interval, func() {
		defer c.pinging.Done()
		before := delivered
		delivered = c.out.meter.delivered()
		// A ping cannot be answered while it waits behind other bytes, so their
		// progress is life. Bytes behind it prove nothing: the kernel of a
		// suspended peer goes on taking them.
		advancing := delivered != before && c.out.meter.precedesPing(before)
		switch {
		case c.pulse.heard.Swap(false) || !pinged:
			c.out.meter.markNextPing()
		case !advancing:
			_ = c.end(ErrSilent)
			c.abort()
			return
		}
		pinged = true
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.err == nil {
			c.sendPing()
			c.pinging.Add(1)
			c.pinger.Reset(interval)
		}
	})
}
