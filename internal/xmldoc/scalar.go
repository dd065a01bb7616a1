package xmldoc

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"math"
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
	t = t.UTC()
	if err != nil || t.Year() < 1 || t.Year() > 9999 {
		return time.Time{}, fmt.Errorf("%q is not a date and time such as 2026-01-31T18:30:00Z%s", excerpt(s), ambiguity(text))
	}
	return t, nil
}

// ambiguity explains why a time is refused although a person could read it.
func ambiguity(text string) string {
	c := cursor(text)
	if c.take("99/9", "9/9", "99.99.9", "9.9.9", "99.9.9", "9.99.9", "99-99-9") != "" {
		return ": the order of day and month is ambiguous"
	}
	if c.take("9999-99-99") == "" {
		return ""
	}
	if c == "" {
		return ": the time of day is missing"
	}
	if c.take("T", " ") == "" || readClock(&c) == "" {
		return ""
	}
	c.take(" ")
	if c.take("Z", "UTC", "GMT", "AM", "PM") == "" && c.span("ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return ": a zone's name is ambiguous, so give its offset"
	}
	return ""
}

// parseRareTime respells a time as RFC 3339 and parses that.
func parseRareTime(text string) (time.Time, error) {
	c := cursor(text)
	date, separator, clock := c.take("9999-99-99"), c.take("T", " "), readClock(&c)
	c.take(" ")
	zone := readZone(&c)
	if date == "" || separator == "" || clock == "" || c != "" {
		return time.Time{}, strconv.ErrSyntax
	}
	days := 0
	if strings.TrimRight(clock, ":.,0") == "24" { // the midnight that ends the day
		clock, days = "00:00:00", 1
	}
	t, err := time.Parse(time.RFC3339, date+"T"+clock+zone)
	return t.AddDate(0, 0, days), err
}

// readClock returns a time of day with its seconds, or "" if there is none.
func readClock(c *cursor) string {
	clock := c.take("99:99:99.9", "99:99:99,9")
	if clock != "" {
		return clock + c.span(digits)
	}
	clock = c.take("99:99")
	if clock == "" {
		return ""
	}
	return clock + cmp.Or(c.take(":99"), ":00")
}

// readZone returns an offset with its minutes, or UTC if there is none.
func readZone(c *cursor) string {
	hours := c.take("+99", "-99")
	if hours == "" {
		c.take("Z", "UTC", "GMT")
		return "Z"
	}
	return hours + ":" + cmp.Or(strings.TrimPrefix(c.take(":99", "99"), ":"), "00")
}

// ParseDuration reads an xs:duration. A day is 24 hours. Years and months have
// no fixed length, and are refused unless they are zero.
func ParseDuration(s string) (time.Duration, error) {
	text := strings.ToUpper(strings.TrimSpace(s))
	c := cursor(text)
	start := c.take("P", "-P")
	years, months, dayCount := c.count(digits, "Y"), c.count(digits, "M"), c.count(digits, "D")
	var hours, minutes, seconds string
	if c.take("T") != "" {
		hours, minutes, seconds = c.count(digits, "H"), c.count(digits, "M"), c.count(digits+".", "S")
	}
	unfinished := strings.HasSuffix(text, "P") || strings.HasSuffix(text, "T")
	if start == "" || c != "" || unfinished || seconds == "." || strings.Count(seconds, ".") > 1 {
		return 0, fmt.Errorf("%q is not a duration such as PT1H30M", excerpt(s))
	}
	if strings.Trim(years+months, "0") != "" {
		return 0, fmt.Errorf("%q counts years or months, which have no fixed length", excerpt(s))
	}
	const day = 24 * time.Hour
	days, dayErr := strconv.ParseInt("0"+dayCount, 10, 64)
	d, err := time.ParseDuration("0" + hours + "h0" + minutes + "m0" + seconds + "s")
	if dayErr != nil || err != nil || days > int64((math.MaxInt64-d)/day) {
		return 0, fmt.Errorf("%q is longer than 292 years", excerpt(s))
	}
	d += time.Duration(days) * day
	if start == "-P" {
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
