package aeat

import (
	"fmt"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/lls"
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
	table, err := lls.Split(data)
	if err != nil {
		return nil, LLSHeader{}, fmt.Errorf("aeat: %w", err)
	}
	header := LLSHeader{GroupID: table.Group, OtherGroups: table.OtherGroups}
	var docs [][]byte
	room := maxSize // for all the documents together
	for _, p := range table.Payloads {
		if p.ID != lls.AEAT {
			continue
		}
		doc, err := inflate.Gunzip(p.Data, room)
		if err != nil {
			return nil, LLSHeader{}, fmt.Errorf("aeat: LLS payload: %w", err)
		}
		room -= len(doc)
		if len(docs) == 0 {
			header.Version = p.Version
		}
		docs = append(docs, doc)
	}
	if len(docs) == 0 {
		return nil, LLSHeader{}, fmt.Errorf("%w: LLS table 0x%02X", ErrNotAEAT, table.ID)
	}
	return docs, header, nil
}

// MarshalLLS returns the table as the payload of an unsigned Low Level
// Signaling datagram. It refuses what [Table.Marshal] refuses, and a table too
// large for one datagram.
func (t Table) MarshalLLS(h LLSHeader) ([]byte, error) {
	doc, err := t.Marshal()
	if err != nil {
		return nil, err
	}
	data := append([]byte{lls.AEAT, h.GroupID, h.OtherGroups, h.Version}, inflate.Gzip(doc)...)
	if len(data) > lls.MaxSize {
		return nil, fmt.Errorf("aeat: LLS table of %d bytes exceeds %d", len(data), lls.MaxSize)
	}
	return data, nil
}
