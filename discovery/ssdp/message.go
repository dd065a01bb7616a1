package ssdp

import (
	"strings"
	"time"
)

// maxDatagram is the size of the largest message read or written.
const maxDatagram = 8 << 10

// A Kind says what a [Message] is for. A notification of any other kind keeps
// its NTS header as its Kind.
type Kind string

// The kinds of message.
const (
	KindAlive    Kind = "ssdp:alive"    // a service is available
	KindByeBye   Kind = "ssdp:byebye"   // it no longer is
	KindUpdate   Kind = "ssdp:update"   // its boot ID is about to change
	KindSearch   Kind = "ssdp:discover" // an M-SEARCH request
	KindResponse Kind = "response"      // the reply to one
)

// A Message is one SSDP datagram. A field is zero if its header is absent or
// unreadable.
type Message struct {
	Kind     Kind          `json:"kind"`
	Host     string        `json:"host,omitempty"`     // the group that it is sent to
	Type     string        `json:"type,omitempty"`     // NT, or ST in a search or response
	USN      string        `json:"usn,omitempty"`      // the unique service name
	Location string        `json:"location,omitempty"` // of the device description
	Server   string        `json:"server,omitempty"`   // the sender's software
	BootID   string        `json:"bootId,omitempty"`   // changes when the device restarts
	MaxAge   time.Duration `json:"maxAge,omitzero"`    // how long the message holds
	MX       time.Duration `json:"mx,omitzero"`        // how long a searcher waits
	DevName  string        `json:"devName,omitempty"`  // the body of A/338 5.3.5
	Header   Header        `json:"header,omitempty"`   // every other header
}

// A Header lists header fields in order and as spelled, since some devices
// care about both.
type Header []Field

// A Field is one header line.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Get returns the first value under name, in any letter case, or "".
func (h Header) Get(name string) string {
	for _, f := range h {
		if strings.EqualFold(f.Name, name) {
			return f.Value
		}
	}
	return ""
}

// typeHeader names the header that carries a message's Type.
func (k Kind) typeHeader() string {
	if k == KindSearch || k == KindResponse {
		return "ST"
	}
	return "NT"
}

// isToken reports whether s can be a header's name (RFC 9110, 5.1).
func isToken(s string) bool {
	for _, c := range []byte(s) {
		letter := 'a' <= c|0x20 && c|0x20 <= 'z'
		if !letter && (c < '0' || c > '9') && strings.IndexByte("-._!#$%&'*+^`|~", c) < 0 {
			return false
		}
	}
	return s != ""
}
