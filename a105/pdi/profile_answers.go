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
// documents. It takes several, so that a transactional set can be answered. For
// an application, which gives them one by one, see [Draft].
func (p *Profile) SetPDI(documents ...[]byte) error {
	questions, err := parseQuestions(documents...)
	if err != nil {
		return err
	}
	return p.Answer(questions...)
}

func parseQuestions(documents ...[]byte) ([]Question, error) {
	questions := make([]Question, len(documents))
	for i, data := range documents {
		d, err := ParseDocument(data)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrWrongDocument, err)
		}
		questions[i] = d.Question
	}
	return questions, nil
}

// Answer stores the Answers of all the questions, or of none. Of the other
// fields it reads only ID and Kind, and it skips a question that the profile does
// not have. Empty Answers erase; an answer with no Time gets the present.
//
// It fails with [ErrQuota], or with [ErrWrongDocument] if an answer does not suit
// the stored question or would leave a transactional set partly answered.
func (p *Profile) Answer(questions ...Question) error {
	return p.update(p.cfg.Quota, func(x *index) (change, error) {
		answers, err := x.checkAnswers(questions)
		if err != nil {
			return change{}, err
		}
		return x.setAnswers(answers), x.checkSets(answers)
	})
}

// checkAnswers returns the answers to those questions that x has, if all suit them.
func (x *index) checkAnswers(questions []Question) (map[string]storedAnswer, error) {
	answers := map[string]storedAnswer{}
	for _, q := range questions {
		stored := x.wording(q.ID)
		if stored == nil {
			continue
		}
		if q.Kind != stored.Kind {
			return nil, fmt.Errorf("%w: %s is a %s", ErrWrongDocument, q.label(), stored.Kind)
		}
		if err := stored.Check(q.Answers...); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrWrongDocument, err)
		}
		if slices.ContainsFunc(q.Answers, func(a Answer) bool { return !utf8.ValidString(a.Text) }) {
			return nil, fmt.Errorf("%w: %s: the answer is not UTF-8", ErrWrongDocument, q.label())
		}
		answers[q.ID] = storedAnswer{q.Kind, deepCopy(storableAnswers(q.Answers, time.Now()))}
	}
	return answers, nil
}

// setAnswers returns the change that gives questions those answers.
func (x *index) setAnswers(answers map[string]storedAnswer) change {
	c := change{Answers: map[string]storedAnswer{}}
	for id, a := range answers {
		old, had := x.answers[id]
		if !had && len(a.Values) == 0 || storedForm(old) == storedForm(a) {
			continue
		}
		c.Answers[id] = a
		// What the viewer takes back leaves the store at once. An application may
		// replace its own value too often for that.
		same := slices.EqualFunc(old.Values, a.Values, func(a, b Answer) bool {
			a.Time = b.Time
			return storedForm(a) == storedForm(b)
		})
		c.erases = c.erases || had && !same && (a.Kind != Opaque || len(a.Values) == 0)
	}
	return c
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

// checkSets requires that the new answers leave each transactional set that they
// touch answered wholly or not at all. A set's number holds within its table only.
func (x *index) checkSets(answers map[string]storedAnswer) error {
	type set struct {
		table  *heldTable
		number uint16
	}
	checked := map[set]bool{}
	for id := range answers {
		for _, a := range x.askers[id] {
			if a.question.Set == nil || checked[set{a.table, *a.question.Set}] {
				continue
			}
			number := *a.question.Set
			checked[set{a.table, number}] = true
			members, answered := a.table.sets[number], 0
			for _, member := range members {
				answer, touched := answers[member]
				if !touched {
					answer = x.answers[member]
				}
				answered += min(len(answer.Values), 1)
			}
			if answered != 0 && answered != len(members) {
				return fmt.Errorf("%w: the %d questions of set %d in table %.80q are answered together", ErrWrongDocument, len(members), number, a.table.ID)
			}
		}
	}
	return nil
}
