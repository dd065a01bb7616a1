package tpt_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/secondscreen/secondscreen/tpt"
)

// loneSection is a whole table in one section of service 0x1234, in version 5.
func loneSection(protocol, sequence byte, data string) []byte {
	n := len(data) + 7
	return append([]byte{0xEB, 0x70 | byte(n>>8), byte(n), protocol, sequence, 0xCB, 0, 0, 0x12, 0x34}, data...)
}

// bulkyTPT has size bytes of data that do not pack.
func bulkyTPT(t *testing.T, seed byte, size int) *tpt.TPT {
	t.Helper()
	table, noise := quizBundle(t).TPT, make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(noise)
	table.Apps[0].Events[0].Data = []tpt.Data{{ID: 1, Value: noise}}
	return table
}

func TestSectionsOnTheWire(t *testing.T) {
	table := quizBundle(t).TPT
	for url, name := range map[string]string{
		"":                     "//tv.example/quiz",
		"tv.example/a":         "//tv.example/a",
		"HTTP://tv.example/a":  "//tv.example/a",
		"https://tv.example/a": "https://tv.example/a",
	} {
		sections, err := (&tpt.Broadcast{URL: url, ServiceID: 0x1234, Sequence: 7, Version: 5, TPT: table}).Sections()
		if err != nil || len(sections) != 1 {
			t.Fatal(len(sections), err)
		}
		packed := sections[0][10:]
		if !bytes.Equal(sections[0], loneSection(0x10, 7, string(packed))) || !bytes.HasPrefix(packed, []byte("\x1F\x8B\x08\x08")) {
			t.Fatalf("the section begins %x", sections[0][:14])
		}
		r, _ := gzip.NewReader(bytes.NewReader(packed))
		got, err := io.ReadAll(r) // which would fail on a trailing CRC_32
		if want, _ := table.Marshal(); err != nil || r.Name != name || !bytes.Equal(got, want) {
			t.Errorf("%q gave %q, %s (%v)", url, r.Name, got, err)
		}
	}
}

func TestSectionsRefuses(t *testing.T) {
	table := quizBundle(t).TPT
	for name, b := range map[string]tpt.Broadcast{
		"no TPT":     {},
		"a bad TPT":  {TPT: &tpt.TPT{}},
		"version 32": {TPT: table, Version: 32},
		"not ASCII":  {TPT: table, URL: "tv.example/é"},
		"a long URL": {TPT: table, URL: strings.Repeat("a", 510)},
		"too large":  {TPT: bulkyTPT(t, 0, 1<<20)},
	} {
		if _, err := b.Sections(); err == nil || !strings.HasPrefix(err.Error(), "tpt: ") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAssemblerReadsTheWire(t *testing.T) {
	want := []*tpt.Broadcast{{URL: "http://tv.example/quiz", ServiceID: 0x1234, Sequence: 7, Version: 5, TPT: quizBundle(t).TPT}}
	for _, name := range []string{"//tv.example/quiz", "tv.example/quiz", "http://tv.example/quiz", ""} {
		// Another table, a higher minor version with padding, and stuffing.
		data := slices.Concat([]byte("\xDF\x70\x01x"), loneSection(0x13, 7, gzipNamed(name, quizTPT)+"\x00\x00"), []byte("\xFF\xFF"))
		got, err := new(tpt.Assembler).Add(data)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%q: %v %s", name, err, diff)
		}
	}
}

func TestAssemblerFollowsACarousel(t *testing.T) {
	var want []*tpt.Broadcast
	var old, carousel [][]byte
	for i := range uint8(3) {
		b := &tpt.Broadcast{URL: "http://tv.example/a", Sequence: i, Version: 31, TPT: bulkyTPT(t, i, 15000)}
		sections, _ := b.Sections()
		old = append(old, sections[1:]...)
		b.Version, b.TPT = 0, bulkyTPT(t, i+10, 15000)
		sections, _ = b.Sections()
		want, carousel = append(want, b), slices.Concat(carousel, sections, sections)
	}
	for seed := range uint64(20) {
		air := slices.Concat(old, carousel)
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(air), func(i, j int) { air[i], air[j] = air[j], air[i] })
		var a tpt.Assembler
		var got []*tpt.Broadcast
		for _, section := range air {
			tables, err := a.Add(section)
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, tables...)
		}
		slices.SortFunc(got, func(a, b *tpt.Broadcast) int { return int(a.Sequence) - int(b.Sequence) })
		if len(got) != len(want) {
			t.Fatalf("seed %d gave %d tables", seed, len(got))
		}
		for i, b := range got {
			if b.Version != 0 || !bytes.Equal(b.TPT.Apps[0].Events[0].Data[0].Value, want[i].TPT.Apps[0].Events[0].Data[0].Value) {
				t.Errorf("seed %d: table %d is wrong", seed, i)
			}
		}
	}
}

func TestABadSectionCostsNoOther(t *testing.T) {
	packed := gzipNamed("", quizTPT)
	good := loneSection(0x10, 0, packed)
	for want, bad := range map[string][]byte{
		"major protocol version 2": loneSection(0x20, 1, packed),
		"not gzip":                 loneSection(0x10, 1, quizTPT),
		"checksum":                 loneSection(0x10, 1, packed[:len(packed)-8]+"12345678"),
		"root element":             loneSection(0x10, 1, gzipNamed("", quizAMT)),
		"too few":                  []byte("\xEB\x70\x00"),
	} {
		got, err := new(tpt.Assembler).Add(slices.Concat(bad, good, good[:20]))
		if len(got) != 1 || !errors.Is(err, io.ErrUnexpectedEOF) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "(section at byte 0)") {
			t.Errorf("%s: %d tables, %v", want, len(got), err)
		}
		if errors.Is(err, tpt.ErrMajorVersion) != strings.HasPrefix(want, "major") {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestAssemblerLimits(t *testing.T) {
	bomb := strings.Repeat(gzipNamed("", strings.Repeat(" ", 1<<20)), 9)
	var bombs []byte
	for sequence := range byte(10) {
		for number := range 3 {
			section := loneSection(0x10, sequence, bomb[number*len(bomb)/3:(number+1)*len(bomb)/3])
			section[6], section[7] = byte(number), 2
			bombs = append(bombs, section...)
		}
	}
	_, err := new(tpt.Assembler).Add(bombs)
	if !errors.Is(err, tpt.ErrTooLarge) || strings.Count(err.Error(), "once unpacked") != 8 || !strings.Contains(err.Error(), "not read") {
		t.Errorf("ten tables of 9 MiB gave %v", err)
	}
	_, err = new(tpt.Assembler).Add(bytes.Repeat([]byte("\xEB\x70\x00"), 1000))
	if err == nil || strings.Count(err.Error(), "too few") != 100 {
		t.Errorf("a thousand faults gave %v", err)
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add(loneSection(0x10, 7, gzipNamed("//tv.example/quiz", quizTPT)))
	f.Fuzz(func(t *testing.T, data []byte) {
		tables, _ := new(tpt.Assembler).Add(data)
		for _, b := range tables {
			sections, err := b.Sections()
			if err != nil {
				continue
			}
			again, err := new(tpt.Assembler).Add(bytes.Join(sections, nil))
			if err != nil || len(again) != 1 || !cmp.Equal(b.TPT, again[0].TPT) {
				t.Fatalf("%+v came back as %+v (%v)", b, again, err)
			}
		}
	})
}

func TestSectionsCarryTheMinorVersion(t *testing.T) {
	table := quizBundle(t).TPT
	table.MinorVersion = 3
	sections, err := (&tpt.Broadcast{TPT: table}).Sections()
	if err != nil || sections[0][3] != 0x13 {
		t.Errorf("got %.4x, %v; want protocol_version 0x13", sections, err)
	}
}
