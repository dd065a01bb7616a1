package main

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/secondscreen/secondscreen/tpt"
)

func isSections(f file) bool { return leadsToTable(f.data, 0xEB) }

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

// A carousel is the tables in a run of sections.
type carousel struct {
	Tables []*tpt.Broadcast `json:"tables"`
	faults error
}

// parseSections fails only if no table is whole: a capture starts and stops
// where it will.
func parseSections(f file) (any, error) {
	var assembler tpt.Assembler
	tables, err := assembler.Add(f.data)
	if n := assembler.Incomplete(); n > 0 {
		err = errors.Join(err, fmt.Errorf("sections are missing from %d of the tables", n))
	}
	if len(tables) == 0 {
		return nil, errors.Join(errors.New("the sections hold no whole TPT"), err)
	}
	return carousel{tables, err}, nil
}

func (c carousel) Validate() error {
	errs := []error{c.faults}
	for _, table := range c.Tables {
		errs = append(errs, table.TPT.Validate())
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
