package section

import (
	"fmt"
	"io"
	"math"
)

const descriptorHeaderSize = 2

// A Descriptor is one entry of a descriptor loop (ISO/IEC 13818-1, 2.6).
type Descriptor struct {
	Tag  uint8
	Data []byte // what follows descriptor_length
}

// Descriptors reads a descriptor loop, whatever its tags (A/105 3.5.4). The
// descriptors share loop's memory.
func Descriptors(loop []byte) ([]Descriptor, error) {
	var list []Descriptor
	for rest := loop; len(rest) > 0; {
		size := descriptorHeaderSize
		if len(rest) >= size {
			size += int(rest[1])
		}
		if len(rest) < size {
			return nil, fmt.Errorf("descriptor 0x%02X at byte %d: only %d of %d bytes: %w",
				rest[0], len(loop)-len(rest), len(rest), size, io.ErrUnexpectedEOF)
		}
		list = append(list, Descriptor{rest[0], rest[descriptorHeaderSize:size:size]})
		rest = rest[size:]
	}
	return list, nil
}

// Marshal writes the descriptor with its tag and length.
func (d Descriptor) Marshal() ([]byte, error) {
	if len(d.Data) > math.MaxUint8 {
		return nil, fmt.Errorf("%w: a descriptor of %d bytes; the limit is %d", ErrTooLarge, len(d.Data), math.MaxUint8)
	}
	return append([]byte{d.Tag, byte(len(d.Data))}, d.Data...), nil
}
