package pdi

import (
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/section"
)

const (
	sectionTableID = 0xEC
	// maxTablesPerCall bounds the work of Add, since one section can unpack to MaxSize.
	maxTablesPerCall = 32
)

// A Broadcast is a table as it travels in a channel's Service Signaling Channel:
// packed with DEFLATE and cut into private sections (A/105 8.4.1).
type Broadcast struct {
	Sequence uint8  `json:"sequence"` // tells apart the tables that are on the air together
	Version  uint8  `json:"version"`  // rises by one, modulo 32, with each change to the table
	Table    *Table `json:"table"`
}

// Sections returns the table's sections in order, each of at most 4096 bytes.
// It refuses what [Table.Marshal] does, and a table that needs more than 256.
func (b *Broadcast) Sections() ([][]byte, error) {
	if b.Table == nil {
		return nil, errors.New("pdi: the broadcast has no table")
	}
	text, err := b.Table.Marshal()
	if err != nil {
		return nil, err
	}
	header := section.Header{
		TableID:  sectionTableID,
		Protocol: majorVersion<<4 | b.Table.MinorVersion,
		Sequence: b.Sequence,
		Version:  b.Version,
	}
	sections, err := section.Split(section.Table{Header: header, Data: inflate.Deflate(text)})
	return sections, prefixed(err)
}

// An Assembler rebuilds tables from the sections of one Service Signaling
// Channel, which may come in any order, repeated and interleaved. The zero value
// is ready; take a new one when the channel changes. It is not safe for
// concurrent use.
type Assembler struct {
	sections section.Assembler
}

// Add takes one or more whole sections, such as a datagram holds, and returns
// the tables that they complete, each once however often it is repeated. It
// skips stuffing and the sections of other tables, and does not retain data.
//
// Good tables are returned beside the error for bad ones. One call gives up on
// the rest of its data after 32 tables, good or bad, or 100 faults.
func (a *Assembler) Add(data []byte) ([]*Broadcast, error) {
	wholes, errs := a.join(data)
	var tables []*Broadcast
	for _, whole := range wholes {
		if table, err := unpackTable(whole); err != nil {
			errs = append(errs, fmt.Errorf("%w (in the sections of sequence %d)", err, whole.Sequence))
		} else {
			tables = append(tables, &Broadcast{Sequence: whole.Sequence, Version: whole.Version, Table: table})
		}
	}
	return tables, errors.Join(errs...)
}

// Incomplete returns the number of tables that still lack a section.
func (a *Assembler) Incomplete() int { return a.sections.Incomplete() }

// join returns the tables that data completes, still packed.
func (a *Assembler) join(data []byte) (wholes []*section.Table, errs []error) {
	for size := len(data); len(data) > 0; {
		offset := size - len(data)
		raw, rest, err := section.Cut(data)
		data = rest
		if len(raw) > 0 && raw[0] == sectionTableID {
			if len(wholes) == maxTablesPerCall || len(errs) >= maxFindings {
				return wholes, append(errs, fmt.Errorf("pdi: too many tables or faults at once: not read from byte %d", offset))
			}
			var s section.Section
			var whole *section.Table
			if s, err = section.Parse(raw); err == nil {
				whole, err = a.sections.Add(s)
			}
			if whole != nil {
				wholes = append(wholes, whole)
			}
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("pdi: section at byte %d: %w", offset, err))
		}
	}
	return wholes, errs
}

func unpackTable(whole *section.Table) (*Table, error) {
	if major := whole.Protocol >> 4; major > majorVersion {
		return nil, fmt.Errorf("%w %d", ErrMajorVersion, major)
	}
	text, err := inflate.Inflate(whole.Data, MaxSize)
	if errors.Is(err, inflate.ErrTooLarge) {
		err = fmt.Errorf("%w: %w", ErrTooLarge, err)
	}
	if err != nil {
		return nil, prefixed(err)
	}
	return Parse(text)
}
