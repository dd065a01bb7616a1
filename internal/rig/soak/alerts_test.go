//go:build soak

package soak

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/a338/cd"
)

// alertTable returns a table of 4 KiB whose one alert bears the number n.
func alertTable(n int64) []byte {
	return fmt.Appendf(nil, `<AEAT><AEA aeaId="%d" aeaType="alert"><AEAText xml:lang="en">%s</AEAText></AEA></AEAT>`,
		n, strings.Repeat("Move to high ground. ", 195))
}

// numberOf returns the number that alertTable gave, or 0 for any other table.
func numberOf(table cd.Alerts) int64 {
	if table.Err != nil || len(table.Alerts) != 1 {
		return 0
	}
	n, _ := strconv.ParseInt(table.Alerts[0].ID, 10, 64)
	return n
}
