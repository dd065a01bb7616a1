package section

import (
	"strings"
	"testing"
)

// piece makes a section from its sequence, version, number and last number, a
// digit each, and then its block.
func piece(s string) Section {
	return Section{Extension: uint16(s[0] - '0'), Version: s[1] - '0', Number: s[2] - '0', Last: s[3] - '0', Payload: []byte("\x00\x00" + s[4:])}
}

func TestAssembler(t *testing.T) {
	for _, c := range []struct {
		name, in, want string
		incomplete     int
	}{
		{"out of order", "0022c 0002a 0012b", "abc", 0},
		{"repeated", "0001a 0001a 0011b 0001a 0011b", "ab", 0},
		{"an empty block", "0001 0001 0011b", "b", 0},
		{"interleaved", "0001a 1001x 1011y 0011b", "xy ab", 0},
		{"versions never mix", "0001a 0111Y", "", 2},
		{"a new version midway", "0001a 0111Y 0101X", "XY", 0},
		{"a straggler of the old version", "0001a 0101X 0011b 0111Y", "ab XY", 0},
		{"a straggler after the new version", "0001a 0101X 0111Y 0011b", "XY", 1},
		{"a version comes back", "0000a 0100b 0000a 0100b", "a b a b", 0},
		{"the header is reused", "0001a 0011b 0001x 0011y", "ab xy", 0},
		{"the count changes", "0002a 0011y 0001x", "xy", 0},
		{"damage heals", "0001? 0011b 0001a 0011b", "?b ab", 0},
	} {
		var a Assembler
		var got []string
		for s := range strings.FieldsSeq(c.in) {
			section := piece(s)
			table, err := a.Add(section)
			if err != nil {
				t.Fatal(err)
			}
			if table != nil {
				got = append(got, string(table.Data))
			}
			clear(section.Payload) // as a caller's buffer is reused
		}
		if strings.Join(got, " ") != c.want || a.Incomplete() != c.incomplete {
			t.Errorf("%s: got %q and %d incomplete, want %q and %d", c.name, got, a.Incomplete(), c.want, c.incomplete)
		}
	}
}

func TestAssemblerSkips(t *testing.T) {
	var a Assembler
	if table, err := a.Add(Section{Next: true, Payload: []byte("..a")}); table != nil || err != nil {
		t.Errorf("a table that does not apply yet gave %v, %v", table, err)
	}
	for _, s := range []Section{{Payload: []byte{0}}, piece("0010a")} {
		if _, err := a.Add(s); err == nil {
			t.Errorf("%+v was taken", s)
		}
	}
}

func TestAssemblerIsBounded(t *testing.T) {
	for _, blocks := range []int{1, 16} {
		var a Assembler
		payload := make([]byte, maxBlock+serviceIDSize)
		for id := range 2 * maxTables {
			_, _ = a.Add(piece("0001a"))
			for n := range blocks {
				_, _ = a.Add(Section{Extension: uint16(id + 1), Number: uint8(n), Last: 255, Payload: payload})
			}
		}
		if want := min(maxTables, maxHeld/(blocks*maxBlock)+1); a.Incomplete() != want || a.recent.Len() != want || a.held > maxHeld {
			t.Errorf("%d tables and %d bytes are held, want %d tables", a.Incomplete(), a.held, want)
		}
		if table, _ := a.Add(piece("0011b")); table == nil {
			t.Error("the table still on the air was forgotten")
		}
	}
}
