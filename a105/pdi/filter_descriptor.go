package pdi

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/secondscreen/secondscreen/internal/section"
)

// The Filtering Criteria Descriptor (A/105 Tables 8.3 and 8.4).
const (
	filterTag = 0x8E

	codeInteger = 1
	codeBoolean = 2
	codeString  = 3

	valueCountBits     = 5
	maxCriterionValues = 1<<valueCountBits - 1

	// maxSpelledRange bounds a range, which descriptors list value by value.
	maxSpelledRange = 256
)

// ParseFilterDescriptors reads the Filtering Criteria Descriptors of a loop in an
// SMT or NRT-IT (A/105 8.5.1) as one filter, and skips other descriptors.
//
// A descriptor has three types, so a selection is read as an integer and a QAA's
// answer as text; they match all the same. A criterion of a reserved type has no
// values here, and so matches nothing.
func ParseFilterDescriptors(loop []byte) (*Filter, error) {
	descriptors, err := section.Descriptors(loop)
	if err != nil {
		return nil, prefixed(err)
	}
	f := &Filter{}
	for i, d := range descriptors {
		if d.Tag != filterTag || len(d.Data) == 0 { // A/105 3.5.4.2 allows an empty one.
			continue
		}
		r := criteriaReader{rest: d.Data}
		for range r.byte() {
			f.Criteria = append(f.Criteria, r.criterion())
			if r.err != nil {
				break
			}
		}
		if r.err != nil {
			return nil, fmt.Errorf("pdi: filtering criteria in descriptor %d: %w", i+1, r.err)
		}
	}
	return f, nil
}

// A criteriaReader reads the body of a descriptor and keeps the first error.
type criteriaReader struct {
	rest []byte
	err  error
}

func (r *criteriaReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *criteriaReader) take(n uint8) []byte {
	if len(r.rest) < int(n) {
		r.fail(io.ErrUnexpectedEOF)
		return make([]byte, n)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *criteriaReader) byte() uint8 { return r.take(1)[0] }

// field reads a length and that many bytes.
func (r *criteriaReader) field() []byte { return r.take(r.byte()) }

func (r *criteriaReader) number(b []byte, limit int64) int64 {
	if len(b) == 0 {
		r.fail(errors.New("a value is empty"))
	}
	var n int64
	for _, digit := range b {
		n = n<<8 | int64(digit)
		if n > limit {
			r.fail(fmt.Errorf("value 0x%X is above %d", b, limit))
			break
		}
	}
	return n
}

func (r *criteriaReader) criterion() Criterion {
	c := Criterion{ID: string(r.field())}
	head := r.byte()
	for range head & maxCriterionValues {
		switch b := r.field(); head >> valueCountBits {
		case codeInteger:
			c.Kind, c.Values = Integer, append(c.Values, CriterionValue{Int: r.number(b, math.MaxUint32)})
		case codeBoolean:
			c.Kind, c.Values = Boolean, append(c.Values, CriterionValue{Bool: r.number(b, 1) == 1})
		case codeString:
			c.Kind, c.Values = Text, append(c.Values, CriterionValue{Text: string(b)})
		}
	}
	return c
}

// MarshalDescriptors writes a valid filter as Filtering Criteria Descriptors, as
// many as it takes. They cannot hold a negative integer, a range of more than
// 256, or an ID and a value of more than 251 bytes together.
func (f *Filter) MarshalDescriptors() ([]byte, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	var bodies [][]byte // each begins with num_filter_criteria
	for i, c := range f.Criteria {
		entries, err := c.entries()
		if err != nil {
			return nil, fmt.Errorf("pdi: criterion %d (%q): %w", i+1, c.ID, err)
		}
		for _, entry := range entries {
			if len(bodies) == 0 || len(bodies[len(bodies)-1])+len(entry) > math.MaxUint8 {
				bodies = append(bodies, []byte{0})
			}
			body := &bodies[len(bodies)-1]
			*body = append(*body, entry...)
			(*body)[0]++
		}
	}
	var loop []byte
	for _, body := range bodies {
		d, err := section.Descriptor{Tag: filterTag, Data: body}.Marshal()
		if err != nil {
			return nil, fmt.Errorf("pdi: a criterion's ID and value are too long: %w", err)
		}
		loop = append(loop, d...)
	}
	return loop, nil
}

// entries encodes c in as many parts as its values need. That keeps its meaning,
// since all values under one ID are alternatives.
func (c Criterion) entries() ([][]byte, error) {
	values, err := c.encodeValues()
	if err != nil {
		return nil, err
	}
	var entries [][]byte
	head := slices.Concat([]byte{byte(len(c.ID))}, []byte(c.ID), []byte{typeCode(c.Kind) << valueCountBits})
	countAt := len(head) - 1
	entry := slices.Clone(head)
	for _, v := range values {
		// A descriptor has one byte for num_filter_criteria, and v one for its length.
		count := entry[countAt] & maxCriterionValues
		if count == maxCriterionValues || count > 0 && 1+len(entry)+1+len(v) > math.MaxUint8 {
			entries, entry = append(entries, entry), slices.Clone(head)
		}
		entry = append(append(entry, byte(len(v))), v...)
		entry[countAt]++
	}
	return append(entries, entry), nil
}

func (c Criterion) encodeValues() ([][]byte, error) {
	var values [][]byte
	for _, v := range c.Values {
		switch c.Kind {
		case Integer, Selection:
			if v.Int < 0 || v.Extent > maxSpelledRange {
				return nil, fmt.Errorf("a descriptor holds no negative integer, and no range of more than %d", maxSpelledRange)
			}
			for i := range max(v.Extent, 1) {
				b := binary.BigEndian.AppendUint32(nil, uint32(v.Int)+i)
				values = append(values, append(bytes.TrimLeft(b[:3], "\x00"), b[3]))
			}
		case Boolean:
			values = [][]byte{{0}}
			if v.Bool {
				values[0][0] = 1
			}
		default:
			values = append(values, []byte(v.Text))
		}
	}
	return values, nil
}
