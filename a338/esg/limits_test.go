package esg

import (
	"testing"

	"github.com/secondscreen/secondscreen/internal/inflate"
)

func TestLargestUnitIsRead(t *testing.T) {
	unit := pack("\x01-") // one fragment, which is not XML and so is skipped
	unit = append(unit, make([]byte, maxUnitSize-len(unit))...)
	for _, data := range [][]byte{unit, inflate.Gzip(unit)} {
		if u, err := ParseUnit(data); err != nil || u.Skipped != 1 {
			t.Errorf("%d bytes as sent: %v", len(data), err)
		}
	}
}
