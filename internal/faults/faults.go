// Package faults collects what a Validate method finds, up to a limit, since a
// small document can be wrong in very many places.
package faults

import (
	"errors"
	"fmt"
)

// Max is how many faults a [List] spells out.
const Max = 1000

// A List keeps the first [Max] faults and counts the rest. The zero value is empty.
type List struct {
	kept []error
	more int
}

// Add notes one fault.
func (l *List) Add(err error) {
	if len(l.kept) < Max {
		l.kept = append(l.kept, err)
	} else {
		l.more++
	}
}

// Err joins the faults, or is nil if there are none. The line that counts the
// rest begins with pkg.
func (l *List) Err(pkg string) error {
	if l.more > 0 {
		return errors.Join(append(l.kept, fmt.Errorf("%s: and %d more findings", pkg, l.more))...)
	}
	return errors.Join(l.kept...)
}
