package pdi

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

const (
	maxFindings = 100
	maxAnswers  = 255
)

// Validate reports what A/105 8.2 and 8.3.1 forbid in a table as it is
// delivered, up to 100 findings. Only an [Opaque] question may come answered.
func (t *Table) Validate() error {
	var f findings
	f.minor("PDITable", t.MinorVersion)
	f.require(strings.TrimSpace(t.ID) != "", "PDITable", "pdiTableId is missing")
	f.require(!t.Time.IsZero(), "PDITable", "time is missing")
	f.date("PDITable", t.Time)
	f.require(len(t.Questions) > 0, "PDITable", "there is no question")
	seen := map[string]bool{}
	for i := range t.Questions {
		q := &t.Questions[i]
		f.require(!seen[q.ID], q.label(), "an earlier question has the same id")
		seen[q.ID] = true
		f.require(len(q.Answers) == 0 || q.Kind == Opaque, q.label(), "a table may not carry its answer")
		f.question(q)
	}
	return errors.Join(f...)
}

// Validate reports what A/105 8.2 forbids in the question and its answers.
func (d *Document) Validate() error {
	var f findings
	f.minor(d.Question.label(), d.MinorVersion)
	f.question(&d.Question)
	return errors.Join(f...)
}

// Check reports why answers do not suit the question: a value out of range, a
// choice that is not offered, too many or too few. No answers at all leave a
// question unanswered, which is allowed. The error does not quote them.
func (q *Question) Check(answers ...Answer) error {
	var f findings
	f.answers(q, answers)
	return errors.Join(f...)
}

func (q *Question) label() string { return fmt.Sprintf("question %.80q", q.ID) }

// findings are the faults of one document.
type findings []error

func (f *findings) require(ok bool, where, format string, args ...any) {
	if !ok && len(*f) < maxFindings {
		*f = append(*f, fmt.Errorf("pdi: %s: %s", where, fmt.Sprintf(format, args...)))
	}
}

func (f *findings) minor(where string, version uint8) {
	f.require(version <= 0x0F, where, "the minor protocol version %d is over 15", version)
}

func (f *findings) date(where string, t time.Time) {
	year := t.UTC().Year()
	f.require(year >= 1 && year <= 9999, where, "a time is outside the years 1 to 9999")
}

func (f *findings) question(q *Question) {
	at := q.label()
	f.require(q.Kind.known(), at, "the kind %.20q is not known", q.Kind)
	f.require(strings.TrimSpace(q.ID) != "", at, "id is missing")
	f.date(at, q.Expires)
	f.require(q.Kind == Opaque || len(q.Prompts) > 0, at, "QText is missing")
	f.require(q.Kind != Opaque || len(q.Prompts)+len(q.QExtensions.Attrs)+len(q.QExtensions.Elements) == 0, at, "a QAA has no Q")
	f.require(q.Kind == Integer || q.Min == nil && q.Max == nil, at, "only a QIA has loEnd and hiEnd")
	f.require(q.Min == nil || q.Max == nil || *q.Min <= *q.Max, at, "loEnd is over hiEnd")
	if q.Kind == Selection {
		f.choices(q)
	} else {
		f.require(len(q.Choices) == 0 && q.MinChoices == nil && q.MaxChoices == nil, at, "only a QSA has selections")
	}
	f.answers(q, q.Answers)
}

func (f *findings) choices(q *Question) {
	type wording struct {
		id   uint8
		lang string
	}
	at := q.label()
	ids, langs, seen := map[uint8]bool{}, map[string]bool{}, map[wording]bool{}
	for _, c := range q.Choices {
		w := wording{c.ID, languageTag(c.Lang)}
		f.require(!seen[w], at, "selectionId %d is used twice in one language", c.ID)
		ids[w.id], langs[w.lang], seen[w] = true, true, true
	}
	least, most := q.choiceRange()
	f.require(len(ids) >= 2, at, "there are fewer than two selections")
	f.require(len(seen) == len(ids)*len(langs), at, "the languages do not offer the same selections")
	f.require(least <= most, at, "minChoices is over maxChoices")
	f.require(least <= len(ids), at, "minChoices is over the number of selections")
}

// choiceRange returns how many choices an answered Selection question has.
func (q *Question) choiceRange() (least, most int) {
	least, most = 1, maxAnswers
	if q.MinChoices != nil {
		least = int(*q.MinChoices)
	}
	if q.MaxChoices != nil {
		most = int(*q.MaxChoices)
	}
	return least, most
}

func (f *findings) answers(q *Question, answers []Answer) {
	if len(answers) == 0 {
		return
	}
	at := q.label()
	least, most := 1, 1
	if q.Kind == Selection {
		least, most = q.choiceRange()
	}
	f.require(len(answers) >= least, at, "too few answers: it takes at least %d", least)
	f.require(len(answers) <= most, at, "too many answers: it takes at most %d", most)
	var offered, taken [256]bool
	for _, c := range q.Choices {
		offered[c.ID] = true
	}
	for _, a := range answers {
		f.require(a.suits(q.Kind), at, "an answer is not of the type that a %.20s takes", q.Kind)
		f.date(at, a.Time)
		f.require(q.Min == nil || a.Int >= *q.Min, at, "the answer is under loEnd")
		f.require(q.Max == nil || a.Int <= *q.Max, at, "the answer is over hiEnd")
		if q.Kind == Selection {
			f.require(offered[a.Choice], at, "an answer is not among the selections")
			f.require(!taken[a.Choice], at, "a selection is chosen twice")
			taken[a.Choice] = true
		}
	}
}

// suits reports whether the fields of the other kinds are zero.
func (a *Answer) suits(kind Kind) bool {
	return (a.Int == 0 || kind == Integer) &&
		(!a.Bool || kind == Boolean) &&
		(a.Choice == 0 || kind == Selection) &&
		(a.Text == "" || kind == Text || kind == Opaque) &&
		(a.Lang == "" || kind == Text)
}
