package main

import (
	"bytes"
	"errors"

	"github.com/secondscreen/secondscreen/a338/esg"
)

// isGuideUnit asks the parser, since a unit has no magic number.
func isGuideUnit(f file) bool {
	_, err := esg.ParseUnit(f.data)
	return !errors.Is(err, esg.ErrNotUnit)
}

// isGuideFragment also takes any gzip file that is not a unit, as no other
// format comes in one. An LLS table is told by its own header.
func isGuideFragment(f file) bool {
	return bytes.HasPrefix(f.data, []byte{0x1F, 0x8B}) || !isLLS(f) && hasRoot("Service", "Schedule", "Content")(f)
}

// A guideUnit reports the fragments that could not be read among its findings.
type guideUnit struct {
	*esg.Unit
	unread error
}

func (u guideUnit) Validate() error { return errors.Join(u.unread, u.Unit.Validate()) }

func parseGuideUnit(f file) (any, error) {
	unit, err := esg.ParseUnit(f.data)
	if err != nil && (unit == nil || len(unit.Fragments) == 0) {
		return nil, err
	}
	return guideUnit{unit, err}, nil
}
