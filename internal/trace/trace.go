// Package trace logs the messages that are sent and received, at
// [secondscreen.LevelTrace]. While that level is off, it allocates nothing.
//
// Every function runs the logger's handler, so the caller must hold no lock. A
// nil logger is off.
package trace

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/internal/redact"
)

// How many bytes of a message are shown.
const (
	maxData   = 16 << 10
	maxBinary = 64
)

// A Direction is the text of a line of the trace.
type Direction string

// The two directions.
const (
	In  Direction = "received"
	Out Direction = "sent"
)

// On reports whether log takes the trace.
func On(log *slog.Logger) bool {
	return log != nil && log.Enabled(context.Background(), secondscreen.LevelTrace)
}

// A Link is a conversation with one peer.
type Link struct {
	Logger   *slog.Logger
	Protocol string
	Peer     string
}

// Message logs one message, given in parts.
func (l Link) Message(dir Direction, parts ...[]byte) {
	if !On(l.Logger) {
		return
	}
	var e excerpt
	for _, part := range parts {
		e.add(part)
	}
	l.log(dir, "", &e)
}

// Packet logs a datagram, or some bytes of a stream.
func Packet(log *slog.Logger, dir Direction, protocol string, peer netip.AddrPort, data []byte) {
	if On(log) {
		Link{log, protocol, peer.String()}.Message(dir, data)
	}
}

// Binary logs a short datagram that holds no text, in hexadecimal.
func Binary(log *slog.Logger, dir Direction, protocol string, peer net.Addr, data []byte) {
	if On(log) {
		Link{log, protocol, fmt.Sprint(peer)}.write(dir, "", int64(len(data)), hex.EncodeToString(data[:min(len(data), maxBinary)]))
	}
}

// log writes one line. head is the start line and header, if the message has them.
func (l Link) log(dir Direction, head string, body *excerpt) {
	l.write(dir, head, body.size, body.text())
}

func (l Link) write(dir Direction, head string, size int64, text string) {
	args := []any{"protocol", l.Protocol, "peer", l.Peer}
	if head != "" {
		args = append(args, "head", redact.Text(head))
	}
	args = append(args, "size", size)
	if text != "" {
		args = append(args, "data", text)
	}
	l.Logger.Log(context.Background(), secondscreen.LevelTrace, string(dir), args...)
}

// An excerpt is the start of a message, and the size of the whole.
type excerpt struct {
	start []byte
	size  int64
}

func (e *excerpt) add(p []byte) {
	e.start = append(e.start, p[:min(len(p), maxData-len(e.start))]...)
	e.size += int64(len(p))
}

// text returns what may be shown, which is nothing of binary data.
func (e *excerpt) text() string {
	switch {
	case bytes.IndexByte(e.start, 0) >= 0:
		return ""
	case e.size == int64(len(e.start)):
		return redact.Text(string(e.start))
	}
	// A URL that is cut short could not be told from a harmless one.
	whole := string(e.start)
	for whole != "" && strings.IndexByte(redact.Delimiters, whole[len(whole)-1]) < 0 {
		whole = whole[:len(whole)-1]
	}
	return redact.Text(whole) + "…"
}
