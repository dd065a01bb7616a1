// Package lls takes apart the datagrams of Low Level Signaling (ATSC A/331 6.2
// and 6.7).
package lls

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// The IDs of the tables that the SDK reads.
const (
	AEAT             = 0x04
	OSN              = 0x05
	SignedMultiTable = 0xFE
)

// MaxSize is the largest table: one UDP datagram.
const MaxSize = 65507

const (
	headerSize  = 4 // ID, group, count of other groups and version
	payloadHead = 4 // ID, version and length of a table within a signed one
)

// A Table is one datagram. Its slices point into the datagram.
type Table struct {
	ID, Group, OtherGroups uint8

	// Payloads holds the table itself, or those within a SignedMultiTable.
	Payloads []Payload

	// Body is what lies between the header and the signature's length, if any.
	Body []byte

	// Signature is nil unless the table has a whole one.
	Signature []byte
}

// A Payload is one table's content, still packed.
type Payload struct {
	ID, Version uint8
	Data        []byte
}

// Split reads a datagram. It unpacks nothing.
func Split(data []byte) (Table, error) {
	if len(data) < headerSize || len(data) > MaxSize {
		return Table{}, fmt.Errorf("LLS table of %d bytes is outside %d to %d", len(data), headerSize, MaxSize)
	}
	t := Table{ID: data[0], Group: data[1], OtherGroups: data[2], Body: data[headerSize:]}
	if t.ID != SignedMultiTable {
		t.Payloads = []Payload{{ID: t.ID, Version: data[3], Data: t.Body}}
		return t, nil
	}
	if len(t.Body) == 0 {
		return Table{}, errors.New("signed LLS table is empty")
	}
	t.Payloads = make([]Payload, t.Body[0])
	rest := t.Body[1:]
	for i := range t.Payloads {
		packed, ok := field(rest, payloadHead)
		if !ok {
			return Table{}, fmt.Errorf("signed LLS table ends within payload %d of %d", i+1, len(t.Payloads))
		}
		t.Payloads[i] = Payload{ID: rest[0], Version: rest[1], Data: packed}
		rest = rest[payloadHead+len(packed):]
	}
	t.Body = t.Body[:len(t.Body)-len(rest)]
	if signature, _ := field(rest, 2); len(signature) > 0 {
		t.Signature = signature
	}
	return t, nil
}

// field returns the bytes that follow a head, whose last two give their length.
func field(data []byte, head int) ([]byte, bool) {
	if len(data) < head {
		return nil, false
	}
	end := head + int(binary.BigEndian.Uint16(data[head-2:]))
	if len(data) < end {
		return nil, false
	}
	return data[head:end], true
}

// Is reports whether data begins as a table does: with gzip where the first
// payload belongs.
func Is(data []byte) bool {
	start := headerSize
	if len(data) > 0 && data[0] == SignedMultiTable {
		start += 1 + payloadHead
	}
	return len(data) > start && bytes.HasPrefix(data[start:], []byte{0x1F, 0x8B, 0x08})
}
