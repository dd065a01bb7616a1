package wallclock

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/recheck"
)

// ClientConfig configures a [Client].
type ClientConfig struct {
	// Interval is the time between requests, from 1 ms to 1 h.
	// Default: 250 ms.
	Interval time.Duration

	// Timeout is how long the TV may be silent before the client is out of
	// sync, and how long Dial waits for a reply. It must exceed Interval.
	// Default: 3 s or five intervals, whichever is longer.
	Timeout time.Duration

	// Precision is the most that one reading of the system's monotonic clock
	// is off, up to 1 s. Default: 1 µs, or 16 ms on Windows.
	Precision time.Duration

	// MaxDriftPPM is the most that its rate is off, in parts per million, up
	// to 100,000. Default: 500.
	MaxDriftPPM float64

	// DialContext opens the socket, and a new one after each Timeout of silence.
	// Default: that of a zero [net.Dialer].
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)

	// Logger takes the trace of datagrams. Default: no logging.
	Logger *slog.Logger
}

// Dial follows the wall clock at wcURL, which has the form udp://host:port.
// It returns once the client is in sync; if the TV stays silent, the error
// matches [os.ErrDeadlineExceeded]. The client outlives ctx. cfg may be nil.
func Dial(ctx context.Context, wcURL string, cfg *ClientConfig) (*Client, error) {
	cfg = cmp.Or(cfg, &ClientConfig{})
	c, err := newClient(*cfg)
	if err != nil {
		return nil, err
	}
	if err := c.connect(ctx, wcURL, *cfg); err != nil {
		return nil, fmt.Errorf("wallclock: dial %q: %w", wcURL, err)
	}
	return c, nil
}

func newClient(cfg ClientConfig) (*Client, error) {
	q, err := newQuality(cfg.Precision, cfg.MaxDriftPPM)
	if err != nil {
		return nil, err
	}
	interval := cmp.Or(cfg.Interval, 250*time.Millisecond)
	if interval < time.Millisecond || interval > time.Hour {
		return nil, fmt.Errorf("wallclock: Interval %v is not between 1ms and 1h", interval)
	}
	timeout := cmp.Or(cfg.Timeout, max(3*time.Second, 5*interval))
	if timeout <= interval {
		return nil, fmt.Errorf("wallclock: Timeout %v does not exceed Interval %v", timeout, interval)
	}
	return &Client{quality: q, interval: interval, timeout: timeout, log: cfg.Logger}, nil
}

// connect starts the client and waits for its first measurement.
func (c *Client) connect(ctx context.Context, wcURL string, cfg ClientConfig) error {
	address, err := hostPort(wcURL)
	if err != nil {
		return err
	}
	dial := cfg.DialContext
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	ctx, cancel := context.WithTimeoutCause(ctx, c.timeout,
		fmt.Errorf("no reply in %v: %w", c.timeout, os.ErrDeadlineExceeded))
	defer cancel()
	c.open = func(ctx context.Context) (net.Conn, error) { return dial(ctx, "udp", address) }
	conn, err := c.open(ctx)
	if err != nil {
		return err
	}
	changes := c.Changes(ctx)
	defer func() { _ = changes.Close() }()
	c.recheck = recheck.From(ctx)
	c.resumed = c.recheck.Next()
	c.life.Go(func() { c.run(conn) })
	for status := range changes.All() {
		if status.InSync {
			return nil
		}
	}
	_ = c.Close()
	return context.Cause(ctx)
}

func hostPort(wcURL string) (string, error) {
	u, err := url.Parse(wcURL)
	if err != nil {
		return "", errors.Unwrap(err) // the caller names the URL
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	if u.Scheme != "udp" || u.Hostname() == "" || err != nil || port == 0 {
		return "", errors.New("not of the form udp://host:port")
	}
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		ip = ip.Unmap().WithZone("")
		if !ip.IsGlobalUnicast() && !ip.IsLinkLocalUnicast() && !ip.IsLoopback() {
			return "", errors.New("not the address of one host")
		}
	}
	return u.Host, nil
}
