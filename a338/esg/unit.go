package esg

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/inflate"
)

const (
	maxUnitSize      = 32 << 20 // bytes, unpacked
	maxUnitFragments = 100_000
)

// The layout of a unit (OMA BCAST Service Guide 1.0.1, Table 1).
const (
	headerSize  = 9  // extension offset, reserved, fragment count
	entrySize   = 12 // transport ID, version, offset
	encodingXML = 0
	lastType    = 3 // after unspecified, Service and Content comes Schedule
)

// ErrNotUnit reports data that does not begin as a delivery unit does.
var ErrNotUnit = errors.New("not a delivery unit")

// A Unit is a Service Guide Delivery Unit, in which a broadcast carries fragments.
type Unit struct {
	Fragments []*Fragment `json:"fragments"`
	// Skipped counts the fragments of kinds that ATSC does not use.
	Skipped int `json:"skipped,omitempty"`
}

// ParseUnit reads a delivery unit, gzipped or not, of up to 32 MiB unpacked and
// 100,000 fragments.
//
// A fragment that cannot be read costs only itself: the others are returned,
// along with an error that joins the faults. So are those before the cut in a
// unit that is cut short. The Unit is nil only if the data cannot be unpacked or
// its list of fragments cannot be read.
func ParseUnit(data []byte) (*Unit, error) {
	data, cut := unpackUnit(data)
	if data == nil && cut != nil {
		return nil, cut
	}
	if !isUnit(data) {
		return nil, fmt.Errorf("esg: %w: it begins %.20q", ErrNotUnit, data[:min(len(data), 80)])
	}
	fragments := []*Fragment{}
	unit, err := readUnit(data, func([]byte) bool { return false }, func(f *Fragment, _ []byte) {
		fragments = append(fragments, f)
	})
	if unit != nil {
		unit.Fragments = fragments
	}
	return unit, errors.Join(cut, err)
}

// unpackUnit is like unpack, but if a unit's gzip is cut short, it returns what
// came before the cut along with the error.
func unpackUnit(packed []byte) ([]byte, error) {
	data, err := unpack(packed)
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		return data, err
	}
	if unpacker, headerErr := gzip.NewReader(bytes.NewReader(packed)); headerErr == nil {
		data, _ = io.ReadAll(io.LimitReader(unpacker, maxUnitSize)) // It fails as unpack did.
	}
	if !isUnit(data) {
		return nil, err
	}
	return data, err
}

func unpack(data []byte) ([]byte, error) {
	if !inflate.IsGzip(data) {
		return data, nil
	}
	data, err := inflate.Gunzip(data, maxUnitSize)
	if err != nil {
		return nil, fmt.Errorf("esg: %w", err)
	}
	return data, nil
}

// utf32Start is the only beginning of an XML document that could be mistaken for
// the header of a unit.
const utf32Start = "\x00\x00\xFE\xFF\x00\x00\x00"

// isUnit tells a unit, which has no magic number, from XML in any encoding.
func isUnit(data []byte) bool {
	if len(data) < headerSize {
		return false
	}
	extension, reserved := binary.BigEndian.Uint32(data), binary.BigEndian.Uint16(data[4:])
	if extension == 0 {
		return true
	}
	return extension < maxUnitSize && extension >= uint32(fragmentCount(data)) &&
		(reserved == 0 || reserved == 0xFFFF) && !bytes.HasPrefix(data, []byte(utf32Start))
}

func fragmentCount(unit []byte) int { return int(binary.BigEndian.Uint32(unit[5:]) & 0xFFFFFF) }

// readUnit gives take each fragment in turn, with its text, unless that is known.
// The Unit only counts those that were skipped.
func readUnit(data []byte, known func(text []byte) bool, take func(f *Fragment, text []byte)) (*Unit, error) {
	count := fragmentCount(data)
	switch {
	case len(data) > maxUnitSize:
		return nil, fmt.Errorf("esg: the unit is larger than %d MiB", maxUnitSize>>20)
	case count > maxUnitFragments:
		return nil, fmt.Errorf("esg: the unit lists %d fragments; the limit is %d", count, maxUnitFragments)
	case len(data) < headerSize+count*entrySize:
		return nil, fmt.Errorf("esg: the unit ends within its list of %d fragments: %w", count, io.ErrUnexpectedEOF)
	}
	payload := data[headerSize+count*entrySize:]
	if extension := binary.BigEndian.Uint32(data); extension != 0 {
		payload = payload[:min(int(extension), len(payload))]
	}
	var (
		unit   = new(Unit)
		unread faults.List
	)
	for i, part := range split(data[headerSize:][:count*entrySize], payload) {
		if err := unit.read(part, known, take); err != nil {
			unread.Add(fmt.Errorf("esg: fragment %d of %d: %w", i+1, count, err))
		}
	}
	return unit, unread.Err("esg")
}

// split cuts payload at the offsets in entries, which may be in any order. The
// parts never overlap, so no byte is parsed twice: an offset that is repeated,
// or lies outside the payload, gets an empty part.
func split(entries, payload []byte) [][]byte {
	var starts []int
	for entry := range slices.Chunk(entries, entrySize) {
		starts = append(starts, int(min(binary.BigEndian.Uint32(entry[8:]), uint32(len(payload)))))
	}
	cuts := slices.Compact(append(slices.Sorted(slices.Values(starts)), len(payload)))
	taken := make([]bool, len(cuts)-1)
	parts := make([][]byte, len(starts))
	for i, start := range starts {
		if n, _ := slices.BinarySearch(cuts, start); n < len(taken) && !taken[n] {
			parts[i], taken[n] = payload[start:cuts[n+1]], true
		}
	}
	return parts
}

// read takes in one fragment: an encoding, a type and the document. Between the
// kinds that ATSC uses, the document's own root is believed over the type.
func (u *Unit) read(part []byte, known func([]byte) bool, take func(*Fragment, []byte)) error {
	if len(part) < 2 {
		return errors.New("no data at its offset")
	}
	if part[0] != encodingXML || part[1] > lastType {
		u.Skipped++
		return nil
	}
	if known(part[2:]) {
		return nil
	}
	f, err := parse(part[2:])
	switch {
	case err == nil:
		take(f, part[2:])
	case part[1] == 0 && errors.Is(err, ErrNotFragment):
		u.Skipped++
	default:
		return err
	}
	return nil
}
