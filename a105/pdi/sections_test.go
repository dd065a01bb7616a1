package pdi_test

import (
	"bytes"
	"compress/flate"
	"crypto/rand"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/inflate"
)

// onlySection wraps a packed table as version 5 of a sequence.
func onlySection(protocol, sequence byte, block []byte) []byte {
	n := len(block) + 7
	return append([]byte{0xEC, 0x70 | byte(n>>8), byte(n), protocol, sequence, 0xCB, 0, 0, 0, 0}, block...)
}

func TestSectionsOnTheWire(t *testing.T) {
	want := &pdi.Broadcast{Sequence: 7, Version: 5, Table: everyKind()}
	sections, err := want.Sections()
	if err != nil || len(sections) != 1 || !bytes.Equal(sections[0], onlySection(0x10, 7, sections[0][10:])) {
		t.Fatalf("wrote %x, %v", sections, err)
	}
	if text, err := io.ReadAll(flate.NewReader(bytes.NewReader(sections[0][10:]))); string(text) != wireTable {
		t.Errorf("the block holds %s, %v", text, err)
	}
	for _, data := range [][]byte{sections[0], onlySection(0x11, 7, inflate.Gzip([]byte(wireTable)))} {
		got, err := new(pdi.Assembler).Add(slices.Concat([]byte("\xEB\x70\x01x"), data, data, []byte{0xFF}))
		if diff := cmp.Diff([]*pdi.Broadcast{want}, got); err != nil || diff != "" {
			t.Error(err, diff)
		}
	}
	for _, bad := range []pdi.Broadcast{{}, {Table: &pdi.Table{}}, {Version: 32, Table: everyKind()}} {
		_, err := bad.Sections()
		wantCause(t, err, "")
	}
}

func TestSectionsJoinInAnyOrder(t *testing.T) {
	table := everyKind()
	for range 400 {
		table.Questions = append(table.Questions, pdi.Question{Kind: pdi.Opaque, ID: rand.Text()})
	}
	sections, err := (&pdi.Broadcast{Table: table}).Sections()
	if err != nil {
		t.Fatal(err)
	}
	var a pdi.Assembler
	if got, err := a.Add(slices.Concat(sections[1:]...)); got != nil || err != nil || a.Incomplete() != 1 {
		t.Fatal(got, err)
	}
	if got, err := a.Add(sections[0]); len(got) != 1 || !cmp.Equal(got[0].Table, table) {
		t.Error(got, err)
	}
}

func TestBadSectionsSpareTheGood(t *testing.T) {
	packed := inflate.Deflate([]byte(wireTable))
	good := onlySection(0x10, 1, packed)
	for cause, bad := range map[string][]byte{
		"major": onlySection(0x20, 2, packed), "cut short": onlySection(0x10, 2, packed[:50]), "section at byte": good[:20],
	} {
		got, err := new(pdi.Assembler).Add(slices.Concat(good, bad))
		if wantCause(t, err, cause); len(got) != 1 {
			t.Errorf("%s: %d tables", cause, len(got))
		}
	}
	bomb := inflate.Deflate(make([]byte, pdi.MaxSize+1))
	first, second := onlySection(0x10, 0, bomb[:3000]), onlySection(0x10, 0, bomb[3000:])
	first[7], second[6], second[7] = 1, 1, 1
	if _, err := new(pdi.Assembler).Add(slices.Concat(first, second)); !errors.Is(err, pdi.ErrTooLarge) {
		t.Error(err)
	}
	var many []byte
	for i := range byte(33) {
		many = append(many, onlySection(0x10, i, packed)...)
	}
	got, err := new(pdi.Assembler).Add(many)
	if wantCause(t, err, "too many"); len(got) != 32 {
		t.Errorf("%d tables", len(got))
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add(onlySection(0x10, 1, inflate.Deflate([]byte(wireTable))))
	f.Fuzz(func(t *testing.T, data []byte) {
		tables, _ := new(pdi.Assembler).Add(data)
		for _, b := range tables {
			if b.Table == nil || b.Version > 31 {
				t.Errorf("got %+v", b)
			}
		}
	})
}
