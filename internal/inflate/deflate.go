package inflate

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"math"
)

// Deflate packs data as raw DEFLATE (RFC 1951). The same input always gives the
// same output.
func Deflate(data []byte) []byte {
	var out bytes.Buffer
	packer, _ := flate.NewWriter(&out, flate.BestCompression) // the level is valid
	_, _ = packer.Write(data)                                 // a bytes.Buffer does not fail
	_ = packer.Close()
	return out.Bytes()
}

// Inflate unpacks DEFLATE data to at most limit bytes, whether it is raw or
// wrapped as zlib or gzip: senders take the name for any of the three. It
// ignores what follows the data.
func Inflate(data []byte, limit int) ([]byte, error) {
	if IsGzip(data) {
		return Gunzip(data, limit)
	}
	// Raw data could pass for a zlib header only by starting with a stored block
	// whose padding bits are set, and packers clear them.
	unpacker, err := zlib.NewReader(bytes.NewReader(data))
	if err != nil {
		unpacker = flate.NewReader(bytes.NewReader(data))
	}
	defer unpacker.Close()
	out, err := io.ReadAll(io.LimitReader(unpacker, min(int64(limit), math.MaxInt64-1)+1))
	switch {
	case len(out) > limit:
		return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("DEFLATE data is cut short: %w", err)
	case err != nil:
		return nil, fmt.Errorf("unpacking: %w", err)
	}
	return out, nil
}
