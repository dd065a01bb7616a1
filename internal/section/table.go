package section

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	serviceIDSize = 2
	maxBlock      = maxSize - headerSize - serviceIDSize
	maxTable      = 256 * maxBlock
)

// ErrTooLarge reports data that its sections cannot hold.
var ErrTooLarge = errors.New("too large for private sections")

// A Header is what all the sections of an NRT-style table have in common.
type Header struct {
	TableID   uint8
	Protocol  uint8 // the major version in the high four bits, the minor in the low
	Sequence  uint8 // tells apart the tables that are on the air together
	Version   uint8 // 0 to 31
	ServiceID uint16
}

// A Table is a whole NRT-style table.
type Table struct {
	Header
	Data []byte
}

// Split returns the table's sections in order, as few as will hold it.
func Split(t Table) ([][]byte, error) {
	if len(t.Data) > maxTable {
		return nil, fmt.Errorf("%w: %d bytes; the limit is %d", ErrTooLarge, len(t.Data), maxTable)
	}
	sections := make([][]byte, max(1, (len(t.Data)+maxBlock-1)/maxBlock))
	for i := range sections {
		block := t.Data[i*maxBlock : min((i+1)*maxBlock, len(t.Data))]
		raw, err := Section{
			TableID:   t.TableID,
			Extension: uint16(t.Protocol)<<8 | uint16(t.Sequence),
			Version:   t.Version,
			Number:    uint8(i),
			Last:      uint8(len(sections) - 1),
			Payload:   append(binary.BigEndian.AppendUint16(nil, t.ServiceID), block...),
		}.Marshal()
		if err != nil {
			return nil, err
		}
		sections[i] = raw
	}
	return sections, nil
}

// block reads s as a section of an NRT-style table.
func (s Section) block() (Header, []byte, error) {
	if len(s.Payload) < serviceIDSize {
		return Header{}, nil, errors.New("the section ends before its service_id")
	}
	return Header{
		TableID:   s.TableID,
		Protocol:  uint8(s.Extension >> 8),
		Sequence:  uint8(s.Extension),
		Version:   s.Version,
		ServiceID: binary.BigEndian.Uint16(s.Payload),
	}, s.Payload[serviceIDSize:], s.check()
}
