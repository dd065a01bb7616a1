package main

import (
	"errors"
	"fmt"

	"github.com/secondscreen/secondscreen/a105/pdi"
)

func isPDISections(f file) bool { return leadsToTable(f.data, 0xEC) }

// questionnaires are the PDI tables in a run of sections.
type questionnaires struct {
	Tables []*pdi.Broadcast `json:"tables"`
	faults []error
}

func parsePDISections(f file) (any, error) {
	var joiner pdi.Assembler
	tables, err := joiner.Add(f.data)
	q := questionnaires{tables, []error{err}}
	if n := joiner.Incomplete(); n > 0 {
		q.faults = append(q.faults, fmt.Errorf("sections are missing from %d of the PDI tables", n))
	}
	if len(tables) == 0 {
		return nil, fmt.Errorf("the sections hold no whole PDI table: %w", q.Validate())
	}
	for _, b := range tables {
		q.faults = append(q.faults, b.Table.Validate())
	}
	return q, nil
}

func (q questionnaires) Validate() error { return errors.Join(q.faults...) }
