package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/tpt"
)

func isSections(f file) bool { return leadsToTable(f.data, 0xEB) }

func isPDISections(f file) bool { return leadsToTable(f.data, 0xEC) }

// leadsToTable looks for a first section of a table or, since a capture of the
// signaling channel may begin with other tables, for a chain that leads to one.
// 0xFE and 0xFF begin a byte-order mark.
func leadsToTable(data []byte, tableID byte) bool {
	const privateBits = 0x70
	for len(data) >= 3 && data[0] >= 0x80 && data[0] < 0xFE && data[1]&privateBits == privateBits {
		if data[0] == tableID {
			return true
		}
		data = data[min(3+int(data[1]&0x0F)<<8+int(data[2]), len(data)):]
	}
	return false
}

// A carousel is the tables in a run of sections, which may have PDI tables
// among its TPTs.
type carousel struct {
	Tables    []*tpt.Broadcast `json:"tables,omitempty"`
	PDITables []*pdi.Broadcast `json:"pdiTables,omitempty"`
	faults    []error
}

// parseSections fails only if no table is complete, since a capture may start and
// stop in the middle of one.
func parseSections(f file) (any, error) {
	var c carousel
	if isSections(f) {
		c.Tables = assemble(&c, new(tpt.Assembler), f.data, "TPT")
	}
	if isPDISections(f) {
		c.PDITables = assemble(&c, new(pdi.Assembler), f.data, "PDI table")
	}
	if len(c.Tables)+len(c.PDITables) == 0 {
		return nil, c.Validate()
	}
	return c, nil
}

type assembler[T any] interface {
	Add(sections []byte) ([]T, error)
	Incomplete() int
}

// assemble returns the tables of one kind, and notes their faults in c.
func assemble[T any](c *carousel, a assembler[T], sections []byte, kind string) []T {
	tables, err := a.Add(sections)
	if len(tables) == 0 {
		c.faults = append(c.faults, fmt.Errorf("the sections hold no whole %s", kind))
	}
	if n := a.Incomplete(); n > 0 {
		err = errors.Join(err, fmt.Errorf("sections are missing from %d of the %ss", n, kind))
	}
	c.faults = append(c.faults, err)
	return tables
}

func (c carousel) Validate() error {
	errs := slices.Clone(c.faults)
	for _, b := range c.Tables {
		errs = append(errs, b.TPT.Validate())
	}
	for _, b := range c.PDITables {
		errs = append(errs, b.Table.Validate())
	}
	return errors.Join(errs...)
}

// firstPart matches a MIME delimiter that comes before any markup.
var firstPart = regexp.MustCompile(`^(?:[^<]*\n)?--+[^-\s]`)

// isMultipart leaves alone the other formats that may have a line of dashes.
func isMultipart(f file) bool {
	return hasRoot("TPT", "AMT", "UrlList", "")(f) && firstPart.Match(f.text[:min(len(f.text), 64<<10)])
}

func parseMultipart(f file) (any, error) { return tpt.ParseBundle("", f.text) }
