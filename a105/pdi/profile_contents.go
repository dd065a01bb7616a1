package pdi

import (
	"encoding/json"
	"maps"
	"slices"
	"time"
)

// contents are what a profile saves.
type contents struct {
	Tables  []Table                 `json:"tables"`  // the latest added last
	Answers map[string]storedAnswer `json:"answers"` // by question ID
}

// A storedAnswer records its kind, because an Answer of 0 and an Answer of false
// are the same value.
type storedAnswer struct {
	Kind   Kind     `json:"kind"`
	Values []Answer `json:"values"`
}

// suits reports whether a is an answer to q, which may be nil.
func (a storedAnswer) suits(q *Question) bool {
	return q != nil && q.Kind == a.Kind && len(a.Values) > 0 && q.Check(a.Values...) == nil
}

// A change is one step from some contents to the next, as the journal keeps it.
type change struct {
	// Table replaces the one with its ID. With no questions it only removes that,
	// and then the change erases.
	Table *Table `json:"table,omitempty"`
	// Answers replace those to the same questions. One with no values removes.
	Answers map[string]storedAnswer `json:"answers,omitempty"`

	erases bool // something must leave the store, so that is written anew
}

func (c change) empty() bool { return c.Table == nil && len(c.Answers) == 0 }

// with returns the contents after a change. It reuses their memory.
func (c contents) with(next change) contents {
	if t := next.Table; t != nil {
		c.Tables = slices.DeleteFunc(c.Tables, func(o Table) bool { return o.ID == t.ID })
		if len(t.Questions) > 0 {
			c.Tables = append(c.Tables, *t)
		}
	}
	maps.Copy(c.Answers, next.Answers)
	maps.DeleteFunc(c.Answers, func(_ string, a storedAnswer) bool { return len(a.Values) == 0 })
	return c
}

func unexpired(questions []Question) []Question {
	now := time.Now()
	return slices.DeleteFunc(slices.Clone(questions), func(q Question) bool { return q.Expired(now) })
}

// storableTable returns t as a profile would keep it. t's questions stay as they are.
func storableTable(t Table) Table {
	t.Questions = slices.Clone(t.Questions)
	for i := range t.Questions {
		q := &t.Questions[i]
		if q.Kind != Opaque { // A broadcaster does not answer for the viewer.
			q.Answers = nil
		}
		q.Answers, q.Expires = storableAnswers(q.Answers, time.Time{}), q.Expires.UTC()
	}
	t.Time = t.Time.UTC()
	if t.Time.IsZero() {
		// Nothing depends on the time, so a table without one is accepted.
		t.Time = time.Unix(0, 0).UTC()
	}
	return t
}

// storedForm returns v as JSON. That can fail only for a time that is out of
// range or not in UTC, and the profile admits neither.
func storedForm(v any) string {
	data, _ := json.Marshal(v)
	return string(data)
}

// deepCopy returns v as it would be after a restart, sharing no memory with v.
func deepCopy[T any](v T) (copied T) {
	_ = json.Unmarshal([]byte(storedForm(v)), &copied) // reads what was just written
	return copied
}
