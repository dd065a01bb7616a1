package esg

import (
	"strconv"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// Times are the 32-bit seconds of NTP, which wrap in 2036. As in RFC 4330, 3,
// they stand for the years 1968 to 2104.
const (
	ntpToUnix = 2208988800
	firstUnix = 1<<31 - ntpToUnix
)

// parseNTP takes 0 to mean that no time is given.
func parseNTP(s string) (time.Time, error) {
	n, err := xmldoc.ParseUint[uint32](s)
	if err != nil || n == 0 {
		return time.Time{}, err
	}
	return time.Unix(firstUnix+int64(n-1<<31), 0).UTC(), nil
}

// formatNTP gives "" for the zero time.
func formatNTP(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strconv.FormatUint(uint64(uint32(t.Unix()+ntpToUnix)), 10)
}

func fitsNTP(t time.Time) bool {
	return t.IsZero() || t.Unix() >= firstUnix && t.Unix() < firstUnix+1<<32 && formatNTP(t) != "0"
}
