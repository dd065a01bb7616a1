package extract

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/section"
)

// programMaps is a transport stream of program maps on PID 4096, from literal bytes.
type programMaps struct {
	strings.Builder
	counter byte
}

// table adds a packet that holds one section.
func (m *programMaps) table(pid uint16, id byte, extension uint16, body string) {
	s, err := section.Section{TableID: id, CRC: true, Extension: extension, Payload: []byte(body)}.Marshal()
	if err != nil {
		panic(err)
	}
	m.Write([]byte{0x47, 0x40 | byte(pid>>8), byte(pid), 0x10 | m.counter&15, 0})
	m.WriteString(string(s) + strings.Repeat("\xFF", packetLen-5-len(s)))
	m.counter++
}

func (m *programMaps) program(number uint16, streams string) {
	if m.Len() == 0 {
		m.table(0, 0, 1, "\x00\x01\xF0\x00")
	}
	m.table(4096, 2, number, "\xE1\x00\xF0\x00"+streams)
}

func (m *programMaps) read(t *testing.T) *Reader {
	t.Helper()
	_, r, err := list(strings.NewReader(m.String()), text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

const taggedVideo = "\x02\xE1\x00\xF0\x03\x52\x01\x00"

func TestComponentTagsOnTheWire(t *testing.T) {
	var m programMaps
	m.program(2, taggedVideo+"\x81\xE1\x09\xF0\x03\x52\x01\x09") // replaced below
	m.program(1, "\x81\xE2\x00\xF0\x03\x52\x01\xFF")
	for range 5 {
		m.program(2, taggedVideo+
			"\x81\xE1\x01\xF0\x09\x0A\x04spa\x00\x52\x01\x21"+ // after a language descriptor
			"\x81\xE1\x02\xF0\x00"+ // with no descriptor
			"\x81\xE1\x03\xF0\x02\x52\x00"+ // with an empty one
			"\x95\xE1\x04\xF0\x04\x52\x02\x22\xEE") // with a lengthened one
	}
	r := m.read(t)
	want := []Component{{1, 512, 0x81, 0xFF}, {2, 256, 0x02, 0}, {2, 257, 0x81, 0x21}, {2, 260, 0x95, 0x22}}
	if got := r.Components(); !slices.Equal(got, want) || r.Skipped() != nil {
		t.Errorf("%v (%v), want %v", got, r.Skipped(), want)
	}
	if got := NewReader(strings.NewReader("")).Components(); got != nil {
		t.Errorf("before any read: %v", got)
	}
}

func TestComponentsAreBounded(t *testing.T) {
	var m programMaps
	for number := range uint16(1025) {
		m.program(1+number, taggedVideo)
	}
	r := m.read(t)
	if n, skipped := len(r.Components()), fmt.Sprint(r.Skipped()); n != 1024 || skipped != "component tags beyond the limit: 1" {
		t.Errorf("%d components; skipped: %s", n, skipped)
	}
}
