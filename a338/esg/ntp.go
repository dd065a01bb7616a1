package esg

import (
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Times are the 32-bit seconds of NTP, which wrap in 2036 (RFC 4330, 3). Some
// encoders count from 1970 instead, which as NTP would be 66 years ahead. So NTP
// stands for the years 1968 to 2080, and what lies beyond for 2014 to 2038.
const (
	ntpToUnix = 2208988800
	firstUnix = 1<<31 - ntpToUnix
	endUnix   = 3502915200 // the start of 2081
)

// parseSeconds reads NTP or Unix seconds, and takes 0 to mean that no time is
// given.
func parseSeconds(s string) (t time.Time, isUnix bool, err error) {
	n, err := xmldoc.ParseUint[uint32](s)
	if err != nil || n == 0 {
		return time.Time{}, false, err
	}
	seconds := firstUnix + int64(n-1<<31)
	if seconds >= endUnix {
		seconds, isUnix = int64(n), true
	}
	return time.Unix(seconds, 0).UTC(), isUnix, nil
}

// formatNTP gives "" for the zero time.
func formatNTP(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strconv.FormatUint(uint64(uint32(t.Unix()+ntpToUnix)), 10)
}

func fitsNTP(t time.Time) bool {
	return t.IsZero() || t.Unix() >= firstUnix && t.Unix() < endUnix && formatNTP(t) != "0"
}
