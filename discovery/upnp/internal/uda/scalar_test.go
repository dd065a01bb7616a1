package uda

import (
	"math"
	"net/netip"
	"reflect"
	"testing"
	"time"
)

func TestScalars(t *testing.T) {
	noon := time.Date(2026, 3, 4, 12, 0, 0, 5e8, time.UTC)
	for _, tt := range []struct {
		value                 any
		dataType, text, loose string
		bad                   string
	}{
		{true, "boolean", "1", " Yes ", "2"},
		{false, "boolean", "0", "false", ""},
		{uint8(7), "ui1", "7", "+007", "256"},
		{uint(7), "ui4", "7", "7", "4294967296"},
		{uint64(math.MaxUint64), "ui8", "18446744073709551615", "18446744073709551615", "-1"},
		{-7, "i4", "-7", "-07", "2147483648"},
		{float32(0.1), "r4", "0.1", "1e-1", "1e39"},
		{1e21, "r8", "1E+21", "1e21", "NaN"},
		{[]byte{0xFB}, "bin.base64", "+w==", "+w", "*"},
		{[]byte{0xFB}, "bin.hex", "fb", "FB", "f"},
		{noon, "dateTime.tz", "2026-03-04T12:00:00.5Z", "2026-03-04T13:00:00.5+01:00", "noon"},
		{noon, "dateTime", "2026-03-04T12:00:00.5", "2026-03-04T12:00:00.5Z", ""},
		{noon.Truncate(24 * time.Hour), "date", "2026-03-04", " 2026-03-04 ", "2026-13-04"},
		{netip.MustParseAddr("192.0.2.1"), "string", "192.0.2.1", " 192.0.2.1", "x"},
	} {
		s, err := NewScalar(reflect.TypeOf(tt.value), tt.dataType)
		if err != nil {
			t.Fatal(err)
		}
		if text, err := s.Format(reflect.ValueOf(tt.value)); text != tt.text || err != nil {
			t.Errorf("%v is written %q, %v", tt.value, text, err)
		}
		for _, text := range []string{tt.text, tt.loose} {
			v := reflect.New(s.GoType).Elem()
			if err := s.Parse(text, v); err != nil || !reflect.DeepEqual(v.Interface(), tt.value) {
				t.Errorf("%q is read as %v, %v", text, v, err)
			}
		}
		if s.Parse(tt.bad, reflect.New(s.GoType).Elem()) == nil {
			t.Errorf("%q passes for %s", tt.bad, tt.dataType)
		}
	}
	if _, err := (Scalar{reflect.TypeFor[float64](), "r8"}).Format(reflect.ValueOf(math.Inf(1))); err == nil {
		t.Error("infinity was written")
	}
}
