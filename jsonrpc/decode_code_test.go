package jsonrpc

import (
	"math"
	"strconv"
	"testing"
)

func TestErrorCodeBeyond32Bits(t *testing.T) {
	// The low 32 bits of the second would be MethodNotFound.
	for code, nearest := range map[int64]Code{0x80004005: math.MaxInt32, 4294934695: math.MaxInt32, -1 << 40: math.MinInt32} {
		text := strconv.FormatInt(code, 10)
		want := Error{Code: Code(code), Message: "No tuner"}
		if strconv.IntSize == 32 {
			want = Error{Code: nearest, Message: "No tuner (code " + text + ")"}
		}
		got := decodeError([]byte(`{"code":` + text + `,"message":"No tuner","data":[1]}`))
		if got.Code != want.Code || got.Message != want.Message || string(got.Data) != "[1]" {
			t.Errorf("code %d gave %v with the data %s", code, got, got.Data)
		}
	}
}
