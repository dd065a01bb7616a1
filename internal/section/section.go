// Package section carries tables in MPEG-2 private sections with the long
// header (ISO/IEC 13818-1, 2.4.4.10).
//
// [Cut], [Parse] and [Section.Marshal] handle one section of any such table.
// [Split] and [Assembler] handle the NRT-style tables of ATSC A/105 (6.5.3 and
// 8.4.1), whose sections have the long header and yet no CRC.
//
// Errors carry no package prefix: the format that calls adds its own.
package section

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	maxSize    = 4096 // of a whole section
	prefixSize = 3    // up to and including section_length
	headerSize = 8    // up to and including last_section_number
	crcSize    = 4
	versions   = 32 // version_number has five bits
	stuffing   = 0xFF
)

// ErrCRC reports a section that was damaged on its way.
var ErrCRC = errors.New("wrong CRC")

// A Section is one piece of a table.
type Section struct {
	TableID      uint8
	CRC          bool // section_syntax_indicator: the section ends with a CRC_32
	Extension    uint16
	Version      uint8 // 0 to 31
	Next         bool  // the table does not apply yet
	Number, Last uint8
	Payload      []byte // what lies between the header and the CRC
}

// Cut returns the first section in data, of whatever form, and what follows
// it. Stuffing bytes before it are skipped; raw is empty if there is no more.
func Cut(data []byte) (raw, rest []byte, err error) {
	for len(data) > 0 && data[0] == stuffing {
		data = data[1:]
	}
	if len(data) == 0 {
		return nil, nil, nil
	}
	size := prefixSize
	if len(data) >= prefixSize {
		size += int(binary.BigEndian.Uint16(data[1:]) & 0x0FFF)
	}
	if len(data) < size {
		return nil, nil, fmt.Errorf("only %d of %d bytes: %w", len(data), size, io.ErrUnexpectedEOF)
	}
	return data[:size], data[size:], nil
}

// Parse reads a section that [Cut] returned. The payload shares raw's memory.
func Parse(raw []byte) (Section, error) {
	hasCRC := len(raw) > 1 && raw[1]&0x80 != 0
	end := len(raw)
	if hasCRC {
		end -= crcSize
	}
	switch {
	case end < headerSize:
		return Section{}, fmt.Errorf("%d bytes are too few for a section", len(raw))
	case hasCRC && checksum(raw) != 0:
		return Section{}, ErrCRC
	}
	s := Section{
		TableID:   raw[0],
		CRC:       hasCRC,
		Extension: binary.BigEndian.Uint16(raw[3:]),
		Version:   raw[5] >> 1 % versions,
		Next:      raw[5]&1 == 0,
		Number:    raw[6],
		Last:      raw[7],
		Payload:   raw[headerSize:end],
	}
	return s, s.check()
}

func (s Section) check() error {
	switch {
	case s.Number > s.Last:
		return fmt.Errorf("section_number %d is past last_section_number %d", s.Number, s.Last)
	case s.Version >= versions:
		return fmt.Errorf("version %d is above %d", s.Version, versions-1)
	case s.TableID == stuffing:
		return errors.New("table_id 0xFF is forbidden")
	}
	return nil
}

// Marshal writes the section, with private_indicator and the reserved bits set.
func (s Section) Marshal() ([]byte, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	size, flags, version := headerSize+len(s.Payload), uint16(0x7000), 0xC0|s.Version<<1
	if s.CRC {
		size, flags = size+crcSize, flags|0x8000
	}
	if !s.Next {
		version |= 1
	}
	if size > maxSize {
		return nil, fmt.Errorf("%w: a section of %d bytes; the limit is %d", ErrTooLarge, size, maxSize)
	}
	raw := append(make([]byte, 0, size), s.TableID)
	raw = binary.BigEndian.AppendUint16(raw, flags|uint16(size-prefixSize))
	raw = binary.BigEndian.AppendUint16(raw, s.Extension)
	raw = append(raw, version, s.Number, s.Last)
	raw = append(raw, s.Payload...)
	if s.CRC {
		raw = binary.BigEndian.AppendUint32(raw, checksum(raw))
	}
	return raw, nil
}

// checksum is the CRC of ISO/IEC 13818-1, Annex A. Unlike hash/crc32 it takes
// the high bit first. Over a sound section, CRC and all, it is zero.
func checksum(data []byte) uint32 {
	const polynomial = 0x04C11DB7
	crc := ^uint32(0)
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ polynomial*(crc>>31)
		}
	}
	return crc
}
