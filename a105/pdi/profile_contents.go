package pdi

import (
	"encoding/json"
	"fmt"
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

// A snapshot is the contents between two changes. It is never modified.
type snapshot struct {
	contents
	questions map[string]*Question // as the latest table words them
	expires   time.Time            // the earliest expiry of a question; zero if none expires
	replaced  chan struct{}        // closed at the next change
}

// prune returns a snapshot of c without expired questions, empty tables, and
// answers that no longer suit a question.
func (c contents) prune(replaced chan struct{}) *snapshot {
	s := &snapshot{contents: contents{Answers: map[string]storedAnswer{}}, questions: map[string]*Question{}, replaced: replaced}
	for _, t := range c.Tables {
		t.Questions = unexpired(t.Questions)
		if len(t.Questions) > 0 {
			s.Tables = append(s.Tables, t)
		}
		for i, q := range t.Questions {
			s.questions[q.ID] = &t.Questions[i]
			if !q.Expires.IsZero() && (s.expires.IsZero() || q.Expires.Before(s.expires)) {
				s.expires = q.Expires
			}
		}
	}
	for id, a := range c.Answers {
		if q := s.questions[id]; q != nil && q.Kind == a.Kind && len(a.Values) > 0 && q.Check(a.Values...) == nil {
			s.Answers[id] = a
		}
	}
	return s
}

func unexpired(questions []Question) []Question {
	now := time.Now()
	return slices.DeleteFunc(slices.Clone(questions), func(q Question) bool { return q.Expired(now) })
}

func (s *snapshot) question(id string) (Question, bool) {
	if s.questions[id] == nil {
		return Question{}, false
	}
	q := *s.questions[id]
	q.Answers = s.Answers[id].Values
	return deepCopy(q), true
}

// admitTable returns a valid copy of t to keep, or what is wrong with t.
func admitTable(t Table) (Table, error) {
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
	if err := t.Validate(); err != nil {
		return Table{}, err
	}
	t.Questions = unexpired(t.Questions)
	return deepCopy(t), nil
}

func (c *contents) addTable(old *snapshot, t Table) error {
	if slices.ContainsFunc(c.Tables, func(o Table) bool { return o.ID == t.ID && storedForm(o) == storedForm(t) }) {
		return nil
	}
	c.removeTable(t.ID)
	others := c.prune(nil)
	for _, q := range t.Questions {
		if o := others.questions[q.ID]; o != nil && o.Kind != q.Kind {
			return fmt.Errorf("%w: %s is a %s in another table", ErrWrongDocument, q.label(), o.Kind)
		}
		if old.questions[q.ID] == nil {
			c.Answers[q.ID] = storedAnswer{q.Kind, q.Answers}
		}
	}
	c.Tables = append(c.Tables, t)
	return nil
}

func (c *contents) removeTable(id string) {
	c.Tables = slices.DeleteFunc(c.Tables, func(t Table) bool { return t.ID == id })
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
