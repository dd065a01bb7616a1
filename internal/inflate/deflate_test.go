package inflate

import (
	"bytes"
	"errors"
	"io"
	"testing"
)

const (
	rawHello  = "\xcb\x48\xcd\xc9\xc9\x07\x00"
	zlibHello = "\x78\x9c" + rawHello + "\x06\x2c\x02\x15"
)

func TestInflateReadsEveryWrapping(t *testing.T) {
	for _, packed := range []string{rawHello, zlibHello, string(Gzip([]byte("hello"))), string(Deflate([]byte("hello")))} {
		if got, err := Inflate([]byte(packed+"\xff\xff"), 5); err != nil || string(got) != "hello" {
			t.Errorf("%x gave %q, %v", packed, got, err)
		}
		if _, err := Inflate([]byte(packed), 4); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%x past the limit gave %v", packed, err)
		}
		if _, err := Inflate([]byte(packed[:len(packed)-3]), 5); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%x cut short gave %v", packed, err)
		}
	}
	if _, err := Inflate([]byte(zlibHello[:len(zlibHello)-1]+"x"), 5); err == nil {
		t.Error("a wrong checksum passed")
	}
}

func FuzzInflate(f *testing.F) {
	f.Add([]byte(zlibHello))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, _ := Inflate(data, 100); len(got) > 100 {
			t.Errorf("%d bytes passed the limit", len(got))
		}
		if got, err := Inflate(Deflate(data), len(data)); err != nil || !bytes.Equal(got, data) {
			t.Errorf("the round trip gave %x, %v", got, err)
		}
	})
}
