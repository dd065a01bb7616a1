package tpt

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"strings"

	"github.com/secondscreen/secondscreen/internal/section"
)

const (
	sectionTableID = 0xEB
	sectionMajor   = 1
	maxGzipName    = 511 // the longest that compress/gzip reads back

	// These bound one call of Add, since a few sections can unpack to a great deal.
	maxUnpackedPerCall = 8 * MaxSize
	maxFaultsPerCall   = 100
)

// A Broadcast is a TPT as it travels in a channel's Service Signaling Channel:
// packed with gzip and cut into private sections (A/105, 6.5.3).
type Broadcast struct {
	// URL is where the table is found on the Internet: "http://" and the locator
	// of its triggers. When the sender names none, and by default when writing,
	// it is made from the TPT's ID.
	URL       string `json:"url"`
	ServiceID uint16 `json:"serviceId"`
	// Sequence tells apart the TPTs that are on the air together, and should
	// follow the order of their segments.
	Sequence uint8 `json:"sequence"`
	// Version rises by one, modulo 32, with each change to the table.
	Version uint8 `json:"version"`
	TPT     *TPT  `json:"tpt"`
}

// Sections returns the table's sections in order, each of at most 4096 bytes.
// It refuses what [TPT.Marshal] does, and a table that needs more than 256.
func (b *Broadcast) Sections() ([][]byte, error) {
	if b.TPT == nil {
		return nil, errNoTPT
	}
	table, err := b.TPT.Marshal()
	if err != nil {
		return nil, err
	}
	name := strings.TrimPrefix(tableURL(cmp.Or(b.URL, b.TPT.ID)), "http:")
	if len(name) > maxGzipName || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, fmt.Errorf("tpt: the URL %.80q must be at most %d printable ASCII characters", name, maxGzipName)
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	packer.Name = name
	_, _ = packer.Write(table) // the name is sound, and a bytes.Buffer does not fail
	_ = packer.Close()

	sections, err := section.Split(section.Table{
		Header: section.Header{
			TableID:   sectionTableID,
			Protocol:  sectionMajor<<4 | b.TPT.MinorVersion,
			Sequence:  b.Sequence,
			Version:   b.Version,
			ServiceID: b.ServiceID,
		},
		Data: packed.Bytes(),
	})
	if err != nil {
		return nil, fmt.Errorf("tpt: %w", err)
	}
	return sections, nil
}

// tableURL completes a URL that lacks "http:" or "http://".
func tableURL(name string) string {
	scheme, rest, ok := strings.Cut(name, "://")
	if ok && !strings.ContainsAny(scheme, "/?#") {
		return strings.ToLower(scheme) + "://" + rest
	}
	if name == "" {
		return ""
	}
	return "http://" + strings.TrimPrefix(name, "//")
}

// An Assembler rebuilds TPTs from the sections of one Service Signaling
// Channel, which may come out of order, repeated and interleaved, and may change
// version midway. It remembers the 1024 tables, up to 16 MiB, that it saw most
// recently.
//
// The zero value is ready; take a new one when the channel changes. An Assembler
// is not safe for concurrent use.
type Assembler struct {
	sections section.Assembler
}

// Add takes one or more whole sections, such as a datagram holds, and returns
// the tables that they complete. A table that goes on being repeated is
// returned once. Stuffing and the sections of other tables are skipped.
//
// A bad section or table does not cost the others: Add returns those beside the
// error, and the Assembler stays usable. One call gives up on the rest of its
// data after 100 faults or 64 MiB of unpacked tables. Add does not retain data.
func (a *Assembler) Add(data []byte) ([]*Broadcast, error) {
	var (
		tables   []*Broadcast
		errs     []error
		unpacked int
	)
	for rest := data; len(rest) > 0; {
		offset := len(data) - len(rest)
		raw, after, err := section.Cut(rest)
		rest = after
		switch {
		case len(raw) > 0 && (unpacked >= maxUnpackedPerCall || len(errs) >= maxFaultsPerCall):
			rest, err = nil, errors.New("too many faults or tables at once; the rest is not read")
		case len(raw) > 0 && raw[0] == sectionTableID:
			var table *Broadcast
			table, err = a.add(raw, &unpacked)
			if table != nil {
				tables = append(tables, table)
			}
		}
		if err != nil {
			errs = append(errs, locate(err, "section at byte", offset))
		}
	}
	return tables, errors.Join(errs...)
}

// Incomplete returns the number of tables that still lack a section.
func (a *Assembler) Incomplete() int { return a.sections.Incomplete() }

// add takes one TPT section, and adds to unpacked the bytes that it cost.
func (a *Assembler) add(raw []byte, unpacked *int) (*Broadcast, error) {
	s, err := section.Parse(raw)
	if err != nil {
		return nil, err
	}
	whole, err := a.sections.Add(s)
	if whole == nil {
		return nil, err
	}
	if major := whole.Protocol >> 4; major > sectionMajor {
		return nil, fmt.Errorf("%w %d", ErrMajorVersion, major)
	}
	packed, err := gzip.NewReader(bytes.NewReader(whole.Data))
	if err != nil {
		return nil, fmt.Errorf("the table is not gzip data: %w", err)
	}
	text, err := gunzip(whole.Data, MaxSize)
	if err != nil {
		const bestRatio = 1032 // of DEFLATE, which bounds the work that was wasted
		*unpacked += min(bestRatio*len(whole.Data), MaxSize)
		return nil, err
	}
	*unpacked += len(text)
	table, err := Parse(text)
	if err != nil {
		return nil, err
	}
	return &Broadcast{
		URL:       tableURL(cmp.Or(packed.Name, table.ID)),
		ServiceID: whole.ServiceID,
		Sequence:  whole.Sequence,
		Version:   whole.Version,
		TPT:       table,
	}, nil
}
