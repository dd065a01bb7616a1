package esg

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/internal/faults"
	"github.com/secondscreen/secondscreen/internal/inflate"
)

// pack builds a unit from parts that begin with their encoding and type.
func pack(parts ...string) []byte {
	unit := binary.BigEndian.AppendUint32(make([]byte, 5), uint32(len(parts)))
	offset := 0
	for _, part := range parts {
		unit = binary.BigEndian.AppendUint32(append(unit, make([]byte, 8)...), uint32(offset))
		offset += len(part)
	}
	return append(unit, strings.Join(parts, "")...)
}

func ids(u *Unit) string {
	var out string
	for _, f := range u.Fragments {
		out += f.ID
	}
	return out
}

func TestParseUnit(t *testing.T) {
	// The entries are out of order, and an extension follows the fragments.
	const unit = "\x00\x00\x00\x26" + "\xff\xff" + "\x00\x00\x02" +
		"\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x13" +
		"\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00" +
		"\x00\x02" + `<Content id="b"/>` + "\x00\x01" + `<Service id="a"/>` + "<extension/>"
	for _, data := range [][]byte{[]byte(unit), inflate.Gzip([]byte(unit))} {
		if u, err := ParseUnit(data); err != nil || ids(u) != "ab" {
			t.Errorf("got %+v, %v", u, err)
		}
	}
}

func TestABadFragmentCostsOnlyItself(t *testing.T) {
	data := pack("\x00\x01"+serviceXML, "\x00\x02<Content>", "\x01v=0", "\x00\x04<Access/>", "\x00\x00<Access/>",
		"\x00\x02<Access/>", "\x00\x02"+contentXML, "\x00\x03"+scheduleXML, "\x00\x01"+earlyService)
	data = data[:len(data)-len(earlyService)-12]
	u, err := ParseUnit(data)
	if ids(u) != "sc" || u.Skipped != 3 {
		t.Errorf("read %q and skipped %d", ids(u), u.Skipped)
	}
	var g Guide
	loadErr := g.Load(data)
	for _, want := range []string{"fragment 2 of 9: line 1", "fragment 6 of 9: not a", "fragment 8 of 9", "fragment 9 of 9: no data"} {
		wantError(t, err, want)
		wantError(t, loadErr, want)
	}
	if len(g.Fragments()) != 2 {
		t.Errorf("loaded %v", g.Fragments())
	}
}

func TestRepeatedOffsetsAreReadOnce(t *testing.T) {
	u, err := ParseUnit(pack("", "", "\x00\x01"+serviceXML))
	if ids(u) != "s" {
		t.Errorf("read %q", ids(u))
	}
	wantError(t, err, "fragment 3 of 3: no data")
}

func TestUnreadableUnits(t *testing.T) {
	for data, want := range map[string]error{
		"": ErrNotUnit, serviceXML: ErrNotUnit, string(pack("a", "b")[:20]): io.ErrUnexpectedEOF, "\x1f\x8b": io.ErrUnexpectedEOF,
	} {
		if u, err := ParseUnit([]byte(data)); u != nil || !errors.Is(err, want) {
			t.Errorf("%q gave %v, %v", data, u, err)
		}
		wantError(t, new(Guide).Load([]byte(data[:len(data)/2])), "")
	}
}

func TestUnitLimits(t *testing.T) {
	u, err := ParseUnit(pack(slices.Repeat([]string{"\x01-"}, maxUnitFragments)...))
	if err != nil || u.Skipped != maxUnitFragments {
		t.Errorf("at the limit: %v", err)
	}
	_, err = ParseUnit(pack(make([]string, maxUnitFragments+1)...))
	wantError(t, err, "the limit is 100000")
	_, err = ParseUnit(make([]byte, maxUnitSize+1))
	wantError(t, err, "larger than 32 MiB")
	_, err = ParseUnit(slices.Repeat(inflate.Gzip(make([]byte, 1<<20)), 33))
	wantError(t, err, "too large")
	_, err = ParseUnit(pack(make([]string, faults.Max+7)...))
	wantError(t, err, "and 7 more")
}

func FuzzLoad(f *testing.F) {
	f.Add(pack("\x00\x01"+serviceXML, "\x00\x02"+contentXML, "\x00\x03"+scheduleXML))
	f.Add(pack("\x00\x01"+earlyService, "\x00\x02"+earlyContent))
	f.Fuzz(func(t *testing.T, data []byte) {
		var g Guide
		_ = g.Load(data) // what did load must hold together
		for _, e := range g.Fragments() {
			for _, service := range e.GlobalServiceIDs {
				if now, next := g.NowNext(service, newYear); now != nil && now.Start.After(newYear) || next != nil && !next.Start.After(newYear) {
					t.Errorf("now %v, next %v", now, next)
				}
			}
		}
	})
}
