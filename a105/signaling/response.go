package signaling

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/internal/section"
)

const (
	maxResponse = 32 << 20
	maxSections = 1 << 18
	timeSize    = 4
)

// A Response holds the tables of an interval (A/105 15.1.2).
type Response struct {
	// Start is that of the query. It is not on the wire: only a [Client] sets it.
	Start    time.Time     `json:"start,omitzero"`
	Duration time.Duration `json:"duration"` // whole minutes
	Sections []Section     `json:"sections"` // in the order of taking effect
}

// A Section is one section of a table, as it would be broadcast.
type Section struct {
	Effective time.Time `json:"effective"` // when it took or takes effect, to the second
	Data      []byte    `json:"data"`      // from table_id to the end, with any CRC
}

// ParseResponse reads the body of a response. It finds where each section
// ends, and does not look inside.
func ParseResponse(data []byte) (*Response, error) {
	if len(data) > maxResponse {
		return nil, fmt.Errorf("signaling: a response of %d bytes; the limit is %d", len(data), maxResponse)
	}
	line, rest, whole := bytes.Cut(bytes.Clone(data), []byte("\n"))
	name, minutes, _ := strings.Cut(strings.TrimPrefix(string(line), "\uFEFF"), "=")
	if !whole || !strings.EqualFold(strings.TrimSpace(name), "Duration") {
		return nil, fmt.Errorf("signaling: the response begins %.20q, not with a Duration line", data)
	}
	duration, err := parseMinutes(strings.TrimSpace(minutes))
	if err != nil {
		return nil, fmt.Errorf("signaling: Duration: %w", err)
	}
	r := &Response{Duration: duration}
	for len(rest) > 0 {
		if len(r.Sections) == maxSections {
			return nil, fmt.Errorf("signaling: the response has more than %d sections", maxSections)
		}
		raw, err := firstSection(rest[min(timeSize, len(rest)):])
		if err != nil {
			return nil, fmt.Errorf("signaling: section %d, at byte %d: %w", len(r.Sections)+1, len(data)-len(rest), err)
		}
		r.Sections = append(r.Sections, Section{fromGPS(binary.BigEndian.Uint32(rest)), raw})
		rest = rest[timeSize+len(raw):]
	}
	return r, nil
}

// firstSection returns the section at the very start of data.
func firstSection(data []byte) ([]byte, error) {
	switch {
	case len(data) == 0:
		return nil, io.ErrUnexpectedEOF
	case data[0] == 0xFF:
		return nil, errors.New("table_id 0xFF is forbidden")
	}
	raw, _, err := section.Cut(data)
	return slices.Clip(raw), err
}

// Validate reports what A/105 15.1.2 forbids or the wire cannot carry: of the
// sections, the first that is malformed, out of order or a duplicate.
func (r *Response) Validate() error {
	if err := checkMinutes(r.Duration); err != nil {
		return fmt.Errorf("signaling: Duration: %w", err)
	}
	seen := make(map[string]bool)
	var last time.Time
	for i, s := range r.Sections {
		raw, err := firstSection(s.Data)
		switch {
		case err != nil:
		case len(raw) < len(s.Data):
			err = fmt.Errorf("section_length covers %d of its %d bytes", len(raw), len(s.Data))
		case seen[string(raw)]:
			err = errors.New("it is a duplicate")
		case s.Effective.Before(last):
			err = errors.New("it takes effect earlier than the one before it")
		default:
			err = checkTime(s.Effective)
		}
		if err != nil {
			return fmt.Errorf("signaling: section %d: %w", i+1, err)
		}
		seen[string(raw)], last = true, s.Effective
	}
	return nil
}

// Marshal writes the body of a response that passes [Response.Validate].
func (r *Response) Marshal() ([]byte, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	data := fmt.Appendf(nil, "Duration=%d\n", r.Duration/time.Minute)
	for _, s := range r.Sections {
		data = append(binary.BigEndian.AppendUint32(data, toGPS(s.Effective)), s.Data...)
	}
	if len(data) > maxResponse || len(r.Sections) > maxSections {
		return nil, fmt.Errorf("signaling: a response of %d bytes and %d sections; the limits are %d and %d",
			len(data), len(r.Sections), maxResponse, maxSections)
	}
	return data, nil
}
