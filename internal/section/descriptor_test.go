package section

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"testing"
)

func TestDescriptors(t *testing.T) {
	const loop = "\x52\x01\x07\xFF\x00\x8F\x02ab"
	want := []Descriptor{{0x52, []byte{7}}, {0xFF, []byte{}}, {0x8F, []byte("ab")}}
	if got, err := Descriptors([]byte(loop)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, n := range []int{1, 2, 4, 6, 7, 8} {
		if _, err := Descriptors([]byte(loop[:n])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: %v", n, err)
		}
	}
	if _, err := (Descriptor{Data: make([]byte, 256)}).Marshal(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("256 bytes: %v", err)
	}
}

func FuzzDescriptors(f *testing.F) {
	f.Add([]byte("\x52\x01\x07\xFF\x00"))
	f.Add(append([]byte{1, 255}, make([]byte, 255)...))
	f.Fuzz(func(t *testing.T, loop []byte) {
		list, err := Descriptors(loop)
		if err != nil {
			return
		}
		var again []byte
		for _, d := range list {
			raw, err := d.Marshal()
			if err != nil {
				t.Fatal(err)
			}
			again = append(again, raw...)
		}
		if !bytes.Equal(again, loop) {
			t.Errorf("% x became % x", loop, again)
		}
	})
}
