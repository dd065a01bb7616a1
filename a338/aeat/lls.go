package aeat

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/internal/inflate"
)

// Low Level Signaling, A/331 6.2 and 6.7.
const (
	llsAEAT             = 0x04
	llsSignedMultiTable = 0xFE

	llsHeaderSize  = 4
	llsPayloadHead = 4     // id, version and length of a table within a signed one
	llsMaxSize     = 65507 // one UDP datagram
)

// An LLSHeader places a table in a broadcast's Low Level Signaling.
type LLSHeader struct {
	GroupID     uint8 `json:"groupId"`
	OtherGroups uint8 `json:"otherGroups"` // how many groups the broadcast has beside this one
	Version     uint8 `json:"version"`     // rises when the table changes, and wraps
}

// ParseLLS reads the payload of a Low Level Signaling datagram: an AEAT, or a
// SignedMultiTable that contains one. It does not check the signature. The
// error for any other table matches [ErrNotAEAT].
func ParseLLS(data []byte) (*Table, LLSHeader, error) {
	docs, header, err := UnpackLLS(data)
	if err != nil {
		return nil, LLSHeader{}, err
	}
	var table *Table
	for _, doc := range docs {
		switch t, err := Parse(doc); {
		case err != nil:
			return nil, LLSHeader{}, err
		case table == nil:
			table = t
		default:
			table.Alerts = append(table.Alerts, t.Alerts...)
		}
	}
	return table, header, nil
}

// UnpackLLS is like [ParseLLS], but returns the XML as it was broadcast,
// unread. That is what a receiver passes on to companions, since
// [Table.Marshal] would refuse an alert with a mistake in it. There is one
// document, unless a SignedMultiTable holds several.
func UnpackLLS(data []byte) ([][]byte, LLSHeader, error) {
	if len(data) < llsHeaderSize || len(data) > llsMaxSize {
		return nil, LLSHeader{}, fmt.Errorf("aeat: LLS table of %d bytes is outside %d to %d", len(data), llsHeaderSize, llsMaxSize)
	}
	header := LLSHeader{GroupID: data[1], OtherGroups: data[2], Version: data[3]}
	payloads := []llsPayload{{id: data[0], version: data[3], data: data[llsHeaderSize:]}}
	if data[0] == llsSignedMultiTable {
		var err error
		if payloads, err = splitSigned(data[llsHeaderSize:]); err != nil {
			return nil, LLSHeader{}, err
		}
	}
	docs, version, err := unpackPayloads(payloads)
	if err != nil {
		return nil, LLSHeader{}, err
	}
	if len(docs) == 0 {
		return nil, LLSHeader{}, fmt.Errorf("%w: LLS table 0x%02X", ErrNotAEAT, data[0])
	}
	header.Version = version
	return docs, header, nil
}

type llsPayload struct {
	id, version uint8
	data        []byte
}

// splitSigned returns the tables within a SignedMultiTable.
func splitSigned(body []byte) ([]llsPayload, error) {
	if len(body) == 0 {
		return nil, errors.New("aeat: signed LLS table is empty")
	}
	payloads, rest := make([]llsPayload, body[0]), body[1:]
	for i := range payloads {
		end := llsPayloadHead
		if len(rest) >= end {
			end += int(binary.BigEndian.Uint16(rest[2:]))
		}
		if len(rest) < end {
			return nil, fmt.Errorf("aeat: signed LLS table ends within payload %d of %d", i+1, len(payloads))
		}
		payloads[i] = llsPayload{id: rest[0], version: rest[1], data: rest[llsPayloadHead:end]}
		rest = rest[end:]
	}
	return payloads, nil
}

// unpackPayloads returns the AEATs among payloads, and the version of the
// first. Together they may inflate to maxSize.
func unpackPayloads(payloads []llsPayload) (docs [][]byte, version uint8, err error) {
	room := maxSize
	for _, p := range payloads {
		if p.id != llsAEAT {
			continue
		}
		doc, err := inflate.Gunzip(p.data, room)
		if err != nil {
			return nil, 0, fmt.Errorf("aeat: LLS payload: %w", err)
		}
		room -= len(doc)
		if len(docs) == 0 {
			version = p.version
		}
		docs = append(docs, doc)
	}
	return docs, version, nil
}

// MarshalLLS returns the table as the payload of an unsigned Low Level
// Signaling datagram. It refuses what [Table.Marshal] refuses, and a table too
// large for one datagram.
func (t Table) MarshalLLS(h LLSHeader) ([]byte, error) {
	doc, err := t.Marshal()
	if err != nil {
		return nil, err
	}
	data := append([]byte{llsAEAT, h.GroupID, h.OtherGroups, h.Version}, inflate.Gzip(doc)...)
	if len(data) > llsMaxSize {
		return nil, fmt.Errorf("aeat: LLS table of %d bytes exceeds %d", len(data), llsMaxSize)
	}
	return data, nil
}
