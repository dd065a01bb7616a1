package esg

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

// valid gives a fragment a validFrom or validTo, at a minute of the new year.
func valid(doc, attribute string, at int) string {
	return strings.Replace(doc, " version=", fmt.Sprintf(` %s="%d" version=`, attribute, 3976214400+60*int64(at)), 1)
}

func TestValidityIsApplied(t *testing.T) {
	versions := []string{
		schedule("d", 1, slot("first", 0, 100)),
		valid(schedule("d", 2, slot("second", 0, 100)), "validFrom", 10),
		valid(valid(schedule("d", 3, slot("third", 0, 100)), "validFrom", 20), "validTo", 30),
	}
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {2, 0, 1}, {1, 2, 0, 1, 2, 0}} {
		g := load(t, new(Guide), `<Service id="s"/>`)
		for _, i := range order {
			load(t, g, versions[i])
		}
		for at, want := range map[int]string{9: "first/", 10: "second/", 20: "third/", 30: "third/", 31: "/"} {
			pruned := g.Clone()
			pruned.Prune(minute(at))
			if got, after := on(g, "s", minute(at)), on(pruned, "s", minute(at)); got != want || after != want {
				t.Errorf("order %v, minute %d: %s, and %s once pruned, want %s", order, at, got, after, want)
			}
		}
		g.Prune(minute(31))
		if got := listing(g); got != "Service s[s]" {
			t.Errorf("order %v: %s is left", order, got)
		}
	}
}

func TestUnitWhoseGzipIsCutShort(t *testing.T) {
	unit := pack("\x00\x01"+serviceXML, "\x00\x02"+contentXML, "\x00\x03"+scheduleXML)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(unit[:len(unit)-20])
	if err := errors.Join(err, packer.Flush()); err != nil {
		t.Fatal(err)
	}
	var g Guide
	err = g.Load(packed.Bytes())
	if len(g.Fragments()) != 2 || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Fatalf("loaded %q: %v", listing(&g), err)
	}
	wantError(t, err, "fragment 3 of 3")
	if u, err := ParseUnit(packed.Bytes()); u == nil || ids(u) != "sc" || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("parsed %v: %v", u, err)
	}
}

func TestClonesOutliveLoadsAndPrunes(t *testing.T) {
	g, ends := new(Guide), make(map[string]int)
	clones := make(map[*Guide]int)
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		for range 40 {
			id, start := fmt.Sprint(random.IntN(300)), random.IntN(100)
			load(t, g, schedule(id, 1, slot("c", start, 1)))
			ends[id] = start + 1
		}
		at := random.IntN(50)
		g.Prune(minute(at))
		for id, end := range ends {
			if end <= at {
				delete(ends, id)
			}
		}
		last := ""
		for _, e := range g.Fragments() {
			if e.ID <= last || !e.Schedule.Slots[0].Windows[0].Start.Equal(minute(ends[e.ID]-1)) {
				t.Fatalf("after %q comes %s", last, e.XML)
			}
			last = e.ID
		}
		clones[g.Clone()] = len(ends)
	}
	for clone, want := range clones {
		if got := len(clone.Fragments()); got != want {
			t.Errorf("a clone has %d fragments, want %d", got, want)
		}
	}
}
