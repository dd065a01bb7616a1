package signaling

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

func TestLargestResponsesAreRead(t *testing.T) {
	const head, empty = "Duration=1\n", "time\x01\x00\x00"
	if r, err := ParseResponse([]byte(head + strings.Repeat(empty, maxSections))); err != nil || len(r.Sections) != maxSections {
		t.Errorf("the most sections: %v", err)
	}

	data := append(make([]byte, 0, maxResponse), head...)
	for len(data) < maxResponse {
		size := min(4000, maxResponse-len(data)-len(empty))
		data = append(binary.BigEndian.AppendUint16(append(data, "time\x01"...), uint16(size)), make([]byte, size)...)
	}
	if _, err := ParseResponse(data); err != nil || len(data) != maxResponse {
		t.Errorf("%d bytes: %v", len(data), err)
	}
}

func TestLargestSummariesAreValid(t *testing.T) {
	longest := slices.Repeat([]Service{{Name: "fourteen bytes"}}, 14) // 253 bytes; the next size is 257
	for _, services := range [][]Service{make([]Service, 15), longest} {
		if err := (&Summary{services}).Validate(); err != nil {
			t.Error(err)
		}
	}
	wantError(t, (&Summary{append(longest, Service{})}).Validate(), "257 bytes")
}
