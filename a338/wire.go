package a338

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/xmldoc"
)

// marshal is [json.Marshal] without the escapes for HTML, which would make each
// angle bracket of an alert six bytes long.
func marshal(v any) ([]byte, error) {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(buf.Bytes(), []byte("\n")), nil
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

func isNull(data []byte) bool {
	data = bytes.TrimSpace(data)
	return len(data) == 0 || string(data) == "null"
}

// unquote returns a JSON scalar's text, whether or not it was sent as a string.
func unquote(data []byte) string {
	var text string
	if json.Unmarshal(data, &text) != nil {
		text = string(data)
	}
	return strings.TrimSpace(text)
}

func parseNumber(data []byte) (float64, error) {
	if isNull(data) {
		return 0, errors.New("a338: a number is missing")
	}
	n, err := strconv.ParseFloat(unquote(data), 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, fmt.Errorf("a338: %.40s is not a number", data)
	}
	return n, nil
}

// seconds is a duration that travels as a number of seconds.
type seconds time.Duration

func (s seconds) MarshalJSON() ([]byte, error) {
	if s < 0 {
		return nil, fmt.Errorf("a338: the time %v is negative", time.Duration(s))
	}
	text := fmt.Appendf(nil, "%d.%09d", s/1e9, s%1e9)
	return bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte(".")), nil
}

func (s *seconds) UnmarshalJSON(data []byte) error {
	if isNull(data) {
		return nil
	}
	n, err := parseNumber(data)
	if err != nil {
		return err
	}
	// Reading the digits is exact. A float64 is not, and is used only when that
	// fails, as with an exponent.
	d, ok := nanoseconds(unquote(data))
	if !ok {
		d, ok = nanoseconds(strconv.FormatFloat(n, 'f', 9, 64))
	}
	if !ok {
		return fmt.Errorf("a338: %.40s seconds is out of range", data)
	}
	*s = seconds(d)
	return nil
}

// nanoseconds reads a decimal number of seconds, and drops digits past the ninth place.
func nanoseconds(decimal string) (n int64, ok bool) {
	const zeros = "000000000"
	whole, fraction, _ := strings.Cut(decimal, ".")
	n, err := strconv.ParseInt(whole+(fraction + zeros)[:len(zeros)], 10, 64)
	return n, err == nil && strings.Trim(fraction, "0123456789") == ""
}

// dateTime is a time that travels as an XML Schema dateTime.
type dateTime time.Time

func (t dateTime) IsZero() bool { return time.Time(t).IsZero() }

func (t dateTime) MarshalJSON() ([]byte, error) { return time.Time(t).MarshalJSON() }

func (t *dateTime) UnmarshalJSON(data []byte) error {
	text := unquote(data)
	if text == "" {
		return nil
	}
	parsed, err := xmldoc.ParseTime(text)
	if err != nil {
		return fmt.Errorf("a338: %w", err)
	}
	*t = dateTime(parsed)
	return nil
}
