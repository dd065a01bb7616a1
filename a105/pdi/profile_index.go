package pdi

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"time"
)

// An index holds a profile's contents so that a change costs only as much as
// what it touches.
type index struct {
	tables  map[string]*heldTable
	askers  map[string][]asker      // by question ID, the latest table last
	answers map[string]storedAnswer // by question ID
	added   uint64                  // tables so far
	size    int                     // bytes of the contents when stored
	expires time.Time               // no question expires before; zero if none does
}

// A heldTable is a table in an index. It is never modified.
type heldTable struct {
	Table
	order  uint64
	size   int
	digest [sha256.Size]byte   // of its stored form
	sets   map[uint16][]string // the IDs of the questions in each transactional set
}

// is reports whether t, which may be nil, has that stored form.
func (t *heldTable) is(form string) bool { return t != nil && t.digest == sha256.Sum256([]byte(form)) }

// An asker is a table that asks a question, and its wording.
type asker struct {
	table    *heldTable
	question *Question
}

func newIndex(c contents) *index {
	x := &index{
		tables:  map[string]*heldTable{},
		askers:  map[string][]asker{},
		answers: map[string]storedAnswer{},
		size:    len(`{"tables":[],"answers":{}}`) - 2, // The last of each list has no comma.
	}
	for _, t := range c.Tables {
		x.apply(change{Table: &t})
	}
	x.apply(change{Answers: c.Answers})
	return x
}

// contents returns a shallow copy of what x holds.
func (x *index) contents() contents {
	c := contents{Answers: maps.Clone(x.answers)}
	for _, t := range slices.SortedFunc(maps.Values(x.tables), func(a, b *heldTable) int { return cmp.Compare(a.order, b.order) }) {
		c.Tables = append(c.Tables, t.Table)
	}
	return c
}

// prune returns an index without expired questions, empty tables, and answers
// that no longer suit a question.
func (x *index) prune() *index {
	c := x.contents()
	for i := range c.Tables {
		c.Tables[i].Questions = unexpired(c.Tables[i].Questions)
	}
	pruned := newIndex(contents{Tables: c.Tables})
	maps.DeleteFunc(c.Answers, func(id string, a storedAnswer) bool { return !a.suits(pruned.wording(id)) })
	pruned.apply(change{Answers: c.Answers})
	return pruned
}

// wording returns a question as the latest table words it, or nil.
func (x *index) wording(id string) *Question { return x.wordingWithout(nil, id) }

func (x *index) wordingWithout(t *heldTable, id string) *Question {
	for _, a := range slices.Backward(x.askers[id]) {
		if a.table != t {
			return a.question
		}
	}
	return nil
}

// question returns a copy of a question, with its answers.
func (x *index) question(id string) (Question, bool) {
	wording := x.wording(id)
	if wording == nil {
		return Question{}, false
	}
	q := *wording
	q.Answers = x.answers[id].Values
	return deepCopy(q), true
}

// replaceTable returns the change that puts t in the place of the table with its
// ID. A t with no questions only removes that.
func (x *index) replaceTable(t Table) (change, error) {
	old := x.tables[t.ID]
	if old == nil && len(t.Questions) == 0 || old.is(storedForm(t)) {
		return change{}, nil
	}
	c := change{Table: &t, Answers: map[string]storedAnswer{}, erases: len(t.Questions) == 0}
	wordings := map[string]*Question{} // after the change, of each question that it touches
	if old != nil {
		for _, q := range old.Questions {
			wordings[q.ID] = x.wordingWithout(old, q.ID)
		}
	}
	for i, q := range t.Questions {
		if o := x.wordingWithout(old, q.ID); o != nil && o.Kind != q.Kind {
			return change{}, fmt.Errorf("%w: %s is a %s in another table", ErrWrongDocument, q.label(), o.Kind)
		}
		wordings[q.ID] = &t.Questions[i]
		if a := (storedAnswer{q.Kind, q.Answers}); x.wording(q.ID) == nil && a.suits(&q) {
			c.Answers[q.ID] = a
		}
	}
	for id, q := range wordings {
		if a, had := x.answers[id]; had && !a.suits(q) {
			c.Answers[id], c.erases = storedAnswer{}, true
		}
	}
	return c, nil
}

// sizeAfter returns what x.size would be after c.
func (x *index) sizeAfter(c change) int {
	size := x.size
	if t := c.Table; t != nil {
		if old := x.tables[t.ID]; old != nil {
			size -= old.size
		}
		if len(t.Questions) > 0 {
			size += len(storedForm(t)) + len(",")
		}
	}
	for id, a := range c.Answers {
		size += answerSize(id, a) - answerSize(id, x.answers[id])
	}
	return size
}

func answerSize(id string, a storedAnswer) int {
	if len(a.Values) == 0 {
		return 0
	}
	return len(storedForm(id)) + len(storedForm(a)) + len(":,")
}

func (x *index) apply(c change) {
	if c.Table != nil {
		x.removeTable(c.Table.ID)
		if len(c.Table.Questions) > 0 {
			x.addTable(*c.Table)
		}
	}
	for id, a := range c.Answers {
		x.size -= answerSize(id, x.answers[id])
		delete(x.answers, id)
		// The question may have expired while the change was being saved.
		if len(a.Values) > 0 && x.wording(id) != nil {
			x.answers[id] = a
			x.size += answerSize(id, a)
		}
	}
}

func (x *index) addTable(t Table) {
	x.added++
	form := storedForm(t)
	held := &heldTable{Table: t, order: x.added, size: len(form) + len(","), digest: sha256.Sum256([]byte(form)), sets: map[uint16][]string{}}
	x.tables[t.ID] = held
	x.size += held.size
	for i, q := range t.Questions {
		x.askers[q.ID] = append(x.askers[q.ID], asker{held, &t.Questions[i]})
		if q.Set != nil {
			held.sets[*q.Set] = append(held.sets[*q.Set], q.ID)
		}
		if !q.Expires.IsZero() && (x.expires.IsZero() || q.Expires.Before(x.expires)) {
			x.expires = q.Expires
		}
	}
}

func (x *index) removeTable(id string) {
	old := x.tables[id]
	if old == nil {
		return
	}
	delete(x.tables, id)
	x.size -= old.size
	for _, q := range old.Questions {
		x.askers[q.ID] = slices.DeleteFunc(x.askers[q.ID], func(a asker) bool { return a.table == old })
		if len(x.askers[q.ID]) == 0 {
			delete(x.askers, q.ID)
		}
	}
}
