package signaling

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

const (
	// gpsEpoch is 6 January 1980 in Unix time. A/105 15.1 takes GPS_UTC_offset
	// out of its times, so they ignore leap seconds just as Unix time does.
	gpsEpoch = 315964800

	minutesBits = 24 // 31 years
	maxInterval = (1<<minutesBits - 1) * time.Minute
)

func fromGPS(seconds uint32) time.Time { return time.Unix(gpsEpoch+int64(seconds), 0).UTC() }

// toGPS drops the fraction of a time that has passed checkTime.
func toGPS(t time.Time) uint32 { return uint32(t.Unix() - gpsEpoch) }

func checkTime(t time.Time) error {
	if s := t.Unix() - gpsEpoch; s < 0 || s > math.MaxUint32 {
		return fmt.Errorf("%s is outside GPS time, 1980 to 2116", t.Format(time.RFC3339))
	}
	return nil
}

func parseMinutes(text string) (time.Duration, error) {
	n, err := strconv.ParseUint(text, 10, minutesBits)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number of minutes up to %d", text, maxInterval/time.Minute)
	}
	return time.Duration(n) * time.Minute, nil
}

func checkMinutes(d time.Duration) error {
	if d < 0 || d > maxInterval || d%time.Minute != 0 {
		return fmt.Errorf("%v is not a whole number of minutes up to %d", d, maxInterval/time.Minute)
	}
	return nil
}
