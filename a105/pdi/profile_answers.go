package pdi

import (
	"fmt"
	"slices"
	"time"
	"unicode/utf8"
)

// GetPDI is an application's getPDI (A/105 7.5). It returns the question with its
// answers as a QxAD document, or nil if the profile has no such question.
func (p *Profile) GetPDI(id string) ([]byte, error) {
	q, ok := p.Question(id)
	if !ok {
		return nil, nil
	}
	return (&Document{Question: q}).Marshal()
}

// SetPDI is an application's setPDI (A/105 7.5): [Profile.Answer] for QxAD
// documents. It takes several, so that a transactional set can be answered.
func (p *Profile) SetPDI(documents ...[]byte) error {
	questions := make([]Question, len(documents))
	for i, data := range documents {
		d, err := ParseDocument(data)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrWrongDocument, err)
		}
		questions[i] = d.Question
	}
	return p.Answer(questions...)
}

// Answer stores the Answers of all the questions, or of none. Of the other
// fields it reads only ID and Kind, and it skips a question that the profile does
// not have. Empty Answers erase; an answer with no Time gets the present.
//
// It fails with [ErrQuota], or with [ErrWrongDocument] if an answer does not suit
// the stored question or would leave a transactional set partly answered.
func (p *Profile) Answer(questions ...Question) error {
	return p.update(p.cfg.Quota, func(old *snapshot, c *contents) error {
		touched := map[string]bool{}
		for _, q := range questions {
			stored := old.questions[q.ID]
			if stored == nil {
				continue
			}
			if q.Kind != stored.Kind {
				return fmt.Errorf("%w: %s is a %s", ErrWrongDocument, q.label(), stored.Kind)
			}
			if err := stored.Check(q.Answers...); err != nil {
				return fmt.Errorf("%w: %w", ErrWrongDocument, err)
			}
			if slices.ContainsFunc(q.Answers, func(a Answer) bool { return !utf8.ValidString(a.Text) }) {
				return fmt.Errorf("%w: %s: the answer is not UTF-8", ErrWrongDocument, q.label())
			}
			c.Answers[q.ID] = storedAnswer{q.Kind, deepCopy(storableAnswers(q.Answers, time.Now()))}
			touched[q.ID] = true
		}
		return c.checkSets(touched)
	})
}

// storableAnswers returns the answers with times in UTC, and now for a missing one.
func storableAnswers(answers []Answer, now time.Time) []Answer {
	answers = slices.Clone(answers)
	for i := range answers {
		a := &answers[i]
		if a.Time.IsZero() {
			a.Time = now
		}
		a.Time = a.Time.UTC()
	}
	return answers
}

// checkSets requires each transactional set that has a touched question to be
// answered wholly or not at all. A set's number holds within its table only.
func (c *contents) checkSets(touched map[string]bool) error {
	for _, t := range c.Tables {
		size, answered := map[uint16]int{}, map[uint16]int{}
		for _, q := range t.Questions {
			if q.Set != nil {
				size[*q.Set]++
				answered[*q.Set] += min(len(c.Answers[q.ID].Values), 1)
			}
		}
		for _, q := range t.Questions {
			if q.Set != nil && touched[q.ID] && answered[*q.Set] != 0 && answered[*q.Set] != size[*q.Set] {
				return fmt.Errorf("%w: the %d questions of set %d in table %.80q are answered together", ErrWrongDocument, size[*q.Set], *q.Set, t.ID)
			}
		}
	}
	return nil
}
