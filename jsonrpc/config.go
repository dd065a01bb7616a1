package jsonrpc

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/ws"
)

const (
	defaultMaxQueue = 16 << 20
	defaultMaxCalls = 64
	defaultMaxConns = 1024

	maxBatch = 1024
	// queueOverhead is what a queued message counts for beyond its length.
	queueOverhead = 128
	// maxBurst bounds the cost of the messages that share a write to a socket.
	maxBurst = 4 << 10
	// stallTimeout is how long the reader waits for handlers to make room.
	stallTimeout = 5 * time.Second
	// lingerTime is how long the workers of a busy connection are kept for reuse.
	lingerTime = 20 * time.Millisecond
	// flushTimeout is how long Close tries to send what is queued.
	flushTimeout = time.Second
)

// Config sets up a connection. The zero value is ready to use.
type Config struct {
	// Handler serves the peer's calls and notifications. By default there are
	// no methods.
	Handler *Mux
	// MaxMessage is the largest message in either direction, in bytes. The
	// default is 4 MiB.
	MaxMessage int
	// MaxQueue bounds the bytes that wait to be sent, and likewise those that
	// wait to be handled. Each message counts for 128 more than its length.
	// The default is 16 MiB.
	MaxQueue int
	// MaxCalls is how many of the peer's calls run side by side; more wait
	// their turn. The default is 64.
	MaxCalls int
	// KeepAlive is the time between WebSocket pings, and the time that the
	// peer has to answer one. The default is 15 s; a negative value sends none.
	KeepAlive time.Duration
	// HTTPClient makes the handshake of [Dial]. The default uses no proxy,
	// follows no redirect and gives up after 10 s.
	HTTPClient *http.Client
	// Header is added to the handshake of [Dial].
	Header http.Header
	// Logger hears of errors that neither the peer nor a caller is told. By
	// default nothing is logged.
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.MaxMessage = positiveOr(c.MaxMessage, ws.DefaultMaxMessage)
	c.MaxQueue = positiveOr(c.MaxQueue, defaultMaxQueue)
	c.MaxCalls = positiveOr(c.MaxCalls, defaultMaxCalls)
	c.Logger = redact.Logger(c.Logger)
	return c
}

func positiveOr(n, fallback int) int { return cmp.Or(max(n, 0), fallback) }
