package section

import (
	"bytes"
	"container/list"
)

// Past either limit, an Assembler evicts the table that has gone longest without
// a section.
const (
	maxTables = 1024
	maxHeld   = 16 << 20
)

// An Assembler joins the sections of NRT-style tables, which may come in any
// order, repeated and interleaved. The zero value is ready. It is not safe for
// concurrent use.
type Assembler struct {
	tables map[Header]*assembly
	recent list.List // of Header, the latest first
	held   int       // bytes in all the blocks
}

// An assembly keeps its blocks once it is whole, to tell a repeat from another
// table that reuses the header.
type assembly struct {
	blocks  [][]byte // nil where missing
	missing int
	element *list.Element // in Assembler.recent
}

// Add takes one section and keeps a copy. It returns the table that the section
// completes, or nil. A table that goes on being repeated is returned once.
func (a *Assembler) Add(s Section) (*Table, error) {
	header, block, err := s.block()
	if err != nil || s.Next {
		return nil, err
	}
	t := a.tables[header]
	if t == nil || t.contradicts(s, block) {
		t = a.start(header, int(s.Last)+1)
	}
	a.recent.MoveToFront(t.element)
	if t.blocks[s.Number] != nil {
		return nil, nil
	}
	t.blocks[s.Number] = append([]byte{}, block...)
	t.missing--
	a.held += len(block)
	for len(a.tables) > maxTables || a.held > maxHeld {
		a.forget(a.recent.Back().Value.(Header))
	}
	if t.missing > 0 {
		return nil, nil
	}
	a.supersede(header)
	return &Table{header, bytes.Join(t.blocks, nil)}, nil
}

// Incomplete returns the number of tables that still lack a section.
func (a *Assembler) Incomplete() int {
	n := 0
	for _, t := range a.tables {
		if t.missing > 0 {
			n++
		}
	}
	return n
}

// contradicts reports whether s cannot be of the same table as the blocks held.
func (t *assembly) contradicts(s Section, block []byte) bool {
	if len(t.blocks) != int(s.Last)+1 {
		return true
	}
	held := t.blocks[s.Number]
	return held != nil && !bytes.Equal(held, block)
}

func (a *Assembler) start(h Header, sections int) *assembly {
	if a.tables == nil {
		a.tables = make(map[Header]*assembly)
	}
	a.forget(h)
	t := &assembly{make([][]byte, sections), sections, a.recent.PushFront(h)}
	a.tables[h] = t
	return t
}

// supersede forgets the other versions of a table that is now complete, because
// version numbers wrap and will be reused. It keeps a later version that is still
// incomplete.
func (a *Assembler) supersede(h Header) {
	for ahead := 1; ahead < versions; ahead++ {
		h.Version = (h.Version + 1) % versions
		if t := a.tables[h]; t != nil && (t.missing == 0 || ahead >= versions/2) {
			a.forget(h)
		}
	}
}

func (a *Assembler) forget(h Header) {
	t := a.tables[h]
	if t == nil {
		return
	}
	for _, block := range t.blocks {
		a.held -= len(block)
	}
	a.recent.Remove(t.element)
	delete(a.tables, h)
}
