// Package inflate packs and unpacks gzip and DEFLATE data, with a limit on what
// a small input may grow to.
package inflate

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
)

// ErrTooLarge reports data that unpacks to more than its limit.
var ErrTooLarge = errors.New("unpacked data too large")

// IsGzip reports whether data begins as gzip does (RFC 1952, 2.3.1).
func IsGzip(data []byte) bool {
	return bytes.HasPrefix(data, []byte{0x1F, 0x8B})
}

// Gunzip unpacks data to at most limit bytes. It joins consecutive gzip members
// and ignores what follows the last, since broadcast tables are often padded.
func Gunzip(data []byte, limit int) ([]byte, error) {
	var (
		in       = bytes.NewBuffer(data)
		out      bytes.Buffer
		unpacker gzip.Reader
	)
	for more := true; more; more = IsGzip(in.Bytes()) {
		err := unpacker.Reset(in)
		if err == nil {
			unpacker.Multistream(false)
			_, err = out.ReadFrom(io.LimitReader(&unpacker, min(int64(limit-out.Len()), math.MaxInt64-1)+1))
		}
		switch {
		case out.Len() > limit:
			return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return nil, fmt.Errorf("gzip data is cut short: %w", io.ErrUnexpectedEOF)
		case err != nil:
			return nil, fmt.Errorf("unpacking: %w", err)
		}
	}
	return out.Bytes(), nil
}

// Gzip packs data. The same input always gives the same output.
func Gzip(data []byte) []byte {
	var out bytes.Buffer
	packer := gzip.NewWriter(&out)
	_, _ = packer.Write(data) // a bytes.Buffer does not fail
	_ = packer.Close()
	return out.Bytes()
}
