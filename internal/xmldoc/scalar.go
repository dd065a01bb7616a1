package xmldoc

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// ParseBool reads an xs:boolean, in any letter case.
func ParseBool(s string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is not true, false, 1 or 0", excerpt(s))
}

// ParseTime reads an xs:dateTime of the years 1 to 9999 and returns it in UTC.
// A time without a zone is taken as UTC. It also accepts lower case, a space
// for the "T", no seconds, and an offset without its colon or minutes.
func ParseTime(s string) (time.Time, error) {
	text := strings.ToUpper(strings.TrimSpace(s))
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = parseRareTime(text)
	}
	if t = t.UTC(); err != nil || t.Year() < 1 || t.Year() > 9999 {
		return time.Time{}, fmt.Errorf("%q is not a date and time such as 2026-01-31T18:30:00Z", excerpt(s))
	}
	return t, nil
}

var timePattern = regexp.MustCompile(
	`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)? ?(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?)?$`)

// parseRareTime respells a time as RFC 3339 and parses that.
func parseRareTime(text string) (time.Time, error) {
	m := timePattern.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}, strconv.ErrSyntax
	}
	date, clock := m[1], m[2]+cmp.Or(m[3], ":00")
	zone := cmp.Or(m[4], "+00") + ":" + cmp.Or(m[5], "00")
	days := 0
	if strings.TrimRight(clock, ":.,0") == "24" { // the midnight that ends the day
		clock, days = "00:00:00", 1
	}
	t, err := time.Parse(time.RFC3339, date+"T"+clock+zone)
	return t.AddDate(0, 0, days), err
}

var durationPattern = regexp.MustCompile(
	`^(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*|\.\d+)S)?)?$`)

// ParseDuration reads an xs:duration. A day is 24 hours. Years and months have
// no fixed length, and are refused unless they are zero.
func ParseDuration(s string) (time.Duration, error) {
	text := strings.ToUpper(strings.TrimSpace(s))
	m := durationPattern.FindStringSubmatch(text)
	if m == nil || strings.HasSuffix(text, "P") || strings.HasSuffix(text, "T") {
		return 0, fmt.Errorf("%q is not a duration such as PT1H30M", excerpt(s))
	}
	if strings.Trim(m[2]+m[3], "0") != "" {
		return 0, fmt.Errorf("%q counts years or months, which have no fixed length", excerpt(s))
	}
	const day = 24 * time.Hour
	days, dayErr := strconv.ParseInt("0"+m[4], 10, 64)
	d, err := time.ParseDuration("0" + m[5] + "h0" + m[6] + "m0" + m[7] + "s")
	if dayErr != nil || err != nil || days > int64((math.MaxInt64-d)/day) {
		return 0, fmt.Errorf("%q is longer than 292 years", excerpt(s))
	}
	d += time.Duration(days) * day
	if m[1] == "-" {
		d = -d
	}
	return d, nil
}

// FormatDuration writes d as an xs:duration in hours, minutes and seconds.
func FormatDuration(d time.Duration) string {
	text := "PT"
	if d < 0 {
		text, d = "-PT", d.Abs()
	}
	if hours := int64(d / time.Hour); hours > 0 {
		text += strconv.FormatInt(hours, 10) + "H"
	}
	if minutes := int64(d % time.Hour / time.Minute); minutes > 0 {
		text += strconv.FormatInt(minutes, 10) + "M"
	}
	if rest := d % time.Minute; rest > 0 || d == 0 {
		text += strconv.FormatFloat(float64(rest)/float64(time.Second), 'f', -1, 64) + "S"
	}
	return text
}

// ParseBase64 reads an xs:base64Binary, which may be wrapped, indented, or
// without its padding.
func ParseBase64(s string) ([]byte, error) {
	digits := strings.TrimRight(strings.Join(strings.Fields(s), ""), "=")
	data, err := base64.RawStdEncoding.DecodeString(digits)
	if err != nil {
		return nil, fmt.Errorf("%q is not base64: %w", excerpt(s), err)
	}
	return data, nil
}
