package inflate

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"
)

// hi is "hi" in one stored block.
const hi = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff" + "\x01\x02\x00\xfd\xffhi" + "\xac\x2a\x93\xd8\x02\x00\x00\x00"

func TestGunzip(t *testing.T) {
	for name, c := range map[string]struct {
		data  string
		limit int
		want  string
		err   error
	}{
		"at the limit":           {hi, 2, "hi", nil},
		"past the limit":         {hi, 1, "", ErrTooLarge},
		"the largest limit":      {hi, math.MaxInt, "hi", nil},
		"padded":                 {hi + "\x00\xff", 2, "hi", nil},
		"two members":            {hi + hi, 4, "hihi", nil},
		"members past the limit": {hi + hi, 3, "", ErrTooLarge},
		"empty":                  {"", 2, "", io.ErrUnexpectedEOF},
		"cut short":              {hi[:len(hi)-1], 2, "", io.ErrUnexpectedEOF},
		"damaged":                {hi[:len(hi)-1] + "\x01", 2, "", gzip.ErrChecksum},
		"not gzip":               {"<not-gzip-at-all/>", 2, "", gzip.ErrHeader},
	} {
		if got, err := Gunzip([]byte(c.data), c.limit); string(got) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", name, got, err, c.want, c.err)
		}
	}
}

func TestDataSurvivesARoundTrip(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for size := 0; size < 200_000; size = 3*size + 1 {
		data := make([]byte, size)
		_, _ = random.Read(data)
		packed := Gzip(data)
		if got, err := Gunzip(packed, size); !IsGzip(packed) || !bytes.Equal(got, data) || err != nil {
			t.Errorf("%d bytes came back as %d (%v)", size, len(got), err)
		}
	}
}

func FuzzGunzip(f *testing.F) {
	f.Add([]byte(hi + hi))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, _ := Gunzip(data, 64); len(got) > 64 {
			t.Errorf("got %d bytes with a limit of 64", len(got))
		}
	})
}
