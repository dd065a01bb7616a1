package section

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestSplitWritesTheHeader(t *testing.T) {
	got, err := Split(Table{Header{0xEB, 0x10, 7, 5, 0x1234}, []byte("abc")})
	want := [][]byte{[]byte("\xEB\x70\x0A\x10\x07\xCB\x00\x00\x12\x34abc")}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestSplitAtItsLimits(t *testing.T) {
	for size, want := range map[int]int{0: 1, 4086: 1, 4087: 2, 1046016: 256} {
		data := bytes.Repeat([]byte("1234567"), size)[:size]
		sections, err := Split(Table{Data: data})
		if err != nil || len(sections) != want || len(sections[0]) != min(size+10, 4096) {
			t.Fatalf("%d bytes gave %d sections (%v), want %d", size, len(sections), err, want)
		}
		var a Assembler
		var table *Table
		for _, raw := range sections {
			s, _ := Parse(raw)
			table, _ = a.Add(s)
		}
		if table == nil || !bytes.Equal(table.Data, data) {
			t.Errorf("%d bytes did not come back", size)
		}
	}
	if _, err := Split(Table{Data: make([]byte, 1046017)}); !errors.Is(err, ErrTooLarge) {
		t.Errorf("one byte too many gave %v", err)
	}
	if _, err := Split(Table{Header: Header{Version: 32}}); err == nil {
		t.Error("version 32 was written")
	}
	if _, err := (Section{CRC: true, Payload: make([]byte, 4085)}).Marshal(); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a section of 4097 bytes gave %v", err)
	}
}

// pat is a program association table with one program, on PID 0x1000.
const pat = "\x00\xB0\x0D\x00\x01\xC1\x00\x00\x00\x01\xF0\x00\x2A\xB1\x04\xB2"

func TestCRC(t *testing.T) {
	if got := checksum([]byte("123456789")); got != 0x0376E6E7 {
		t.Errorf("the check value is %#x", got)
	}
	got, err := Parse([]byte(pat))
	if diff := cmp.Diff(Section{CRC: true, Extension: 1, Payload: []byte{0, 1, 0xF0, 0}}, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	if _, err := Parse([]byte(pat[:15] + "\xB3")); !errors.Is(err, ErrCRC) {
		t.Errorf("a damaged section gave %v", err)
	}
}

func TestCut(t *testing.T) {
	raw, rest, err := Cut([]byte("\xFF" + pat + "\xFF\xFF"))
	if string(raw) != pat || len(rest) != 2 || err != nil {
		t.Errorf("got %x, %x, %v", raw, rest, err)
	}
	if raw, _, err := Cut(rest); raw != nil || err != nil {
		t.Errorf("stuffing gave %x, %v", raw, err)
	}
	for n := 1; n < len(pat); n++ {
		if _, _, err := Cut([]byte(pat[:n])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d bytes gave %v", n, err)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, raw := range []string{"", "\xEB\x70\x00", "\xEB\xF0\x05\x10\x00\xC1\x00\x00", "\xEB\x70\x05\x10\x00\xC1\x02\x01"} {
		if s, err := Parse([]byte(raw)); err == nil {
			t.Errorf("%x gave %+v", raw, s)
		}
	}
}

func FuzzSections(f *testing.F) {
	f.Add([]byte(pat + "\xEB\x70\x08\x10\x07\xCB\x01\x01\x12\x34b\xEB\x70\x08\x10\x07\xCA\x00\x01\x12\x34a"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var a Assembler
		for raw, rest, _ := Cut(data); raw != nil; raw, rest, _ = Cut(rest) {
			s, err := Parse(raw)
			if err != nil || len(raw) > maxSize {
				continue
			}
			written, _ := s.Marshal()
			if again, err := Parse(written); err != nil || !cmp.Equal(s, again) {
				t.Fatalf("%+v came back as %+v (%v)", s, again, err)
			}
			if table, _ := a.Add(s); a.held < 0 || table != nil && len(table.Data) > a.held {
				t.Fatalf("%d bytes are held after %+v", a.held, table)
			}
		}
	})
}
