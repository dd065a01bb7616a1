package app2app

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/redact"
)

const (
	defaultMaxWaiting = 64
	defaultMaxMessage = 1 << 20
	defaultKeepAlive  = 15 * time.Second
)

// Config sets up a [Relay]. The zero value is ready to use.
type Config struct {
	// Access says who may use [Relay.Remote]. Of its fields only Hosts applies
	// to [Relay.Local]. Default: anyone, from any web origin.
	Access access.Policy

	// MaxConns limits the connections, paired or not. One more is answered
	// with 503, unless another companion has more than its share and must give
	// way. Default: 256, or fewer if the process is short of file descriptors.
	MaxConns int

	// MaxWaiting limits the connections that wait for a partner, on each side.
	// One more is answered with 503, unless its partner is there, or another
	// host has more than its share and must give way. Default: 64.
	MaxWaiting int

	// MaxMessage is the largest message relayed, in bytes. A larger one ends
	// its pair with close code 1009. Default: 1 MiB.
	MaxMessage int

	// KeepAlive is the time between pings, and the time that an end has to
	// answer one or to take a message. Default: 15 s.
	KeepAlive time.Duration

	// Logger is told of refusals and closings. Default: no logging.
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.MaxConns = positiveOr(c.MaxConns, conns.AppToApp.Limit())
	c.MaxWaiting = positiveOr(c.MaxWaiting, defaultMaxWaiting)
	c.MaxMessage = positiveOr(c.MaxMessage, defaultMaxMessage)
	c.KeepAlive = positiveOr(c.KeepAlive, defaultKeepAlive)
	c.Logger = redact.Logger(c.Logger)
	return c
}

// ClientConfig sets up a [Conn]. A nil *ClientConfig means the defaults.
type ClientConfig struct {
	// HTTPClient makes the handshake, and so decides which certificates wss
	// trusts. Default: one that uses no proxy, follows no redirect and gives
	// up after 10 s.
	HTTPClient *http.Client

	// Header is added to the handshake. Default: none.
	Header http.Header

	// MaxMessage is the largest message received, in bytes. A larger one ends
	// the connection. Default: 1 MiB.
	MaxMessage int

	// KeepAlive is the time between pings, and the time that the relay has to
	// answer one. A ping waits behind the messages sent before it, so allow
	// more if the other end may fall that far behind. Default: 15 s.
	KeepAlive time.Duration

	// Logger takes the trace of messages. Default: no logging.
	Logger *slog.Logger
}

func positiveOr[T int | time.Duration](v, fallback T) T { return cmp.Or(max(v, 0), fallback) }
