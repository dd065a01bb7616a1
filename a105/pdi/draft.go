package pdi

import (
	"fmt"
	"maps"
	"sync"
)

// The most that a Draft holds back.
const (
	maxHeldAnswers = 256
	maxHeldBytes   = 1 << 20
)

// A Draft is a profile as one run of an application sees it. setPDI takes one
// question, but a transactional set is stored whole (A/105 7.5, 8.2). So a Draft
// holds back the answers to a set until the last one comes. Nothing else sees
// them meanwhile, and they go with the Draft. It is safe for concurrent use.
type Draft struct {
	profile *Profile

	mu   sync.Mutex
	held map[string]heldAnswer // by question ID
}

// A heldAnswer waits for the rest of its set.
type heldAnswer struct {
	storedAnswer
	replaces string // the stored form of the profile's answer when this one came
}

// Draft returns a new Draft, which holds nothing back yet.
func (p *Profile) Draft() *Draft { return &Draft{profile: p, held: map[string]heldAnswer{}} }

// GetPDI is [Profile.GetPDI], but shows an answer that is held back.
func (d *Draft) GetPDI(id string) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.profile.mu.Lock()
	x := d.profile.current()
	d.dropStale(x)
	q, ok := x.question(id)
	d.profile.mu.Unlock()
	if !ok {
		return nil, nil
	}
	if a, held := d.held[id]; held {
		q.Answers = a.Values
	}
	return (&Document{Question: q}).Marshal()
}

// SetPDI is [Profile.SetPDI] for one document, but holds back an answer that would
// leave a set partly answered. Past 256 of those, or 1 MiB, it fails with [ErrQuota].
func (d *Draft) SetPDI(document []byte) error {
	questions, err := parseQuestions(document)
	if err != nil {
		return err
	}
	id := questions[0].ID

	d.mu.Lock()
	defer d.mu.Unlock()
	var stored map[string]storedAnswer
	err = d.profile.update(d.profile.cfg.Quota, func(x *index) (change, error) {
		answers, err := x.checkAnswers(questions)
		if err != nil || len(answers) == 0 {
			return change{}, err
		}
		d.dropStale(x)
		d.addHeld(x, id, answers)
		if x.checkSets(answers) != nil {
			return change{}, d.hold(id, heldAnswer{answers[id], storedForm(x.answers[id])})
		}
		stored = answers
		return x.setAnswers(answers), nil
	})
	if err != nil {
		return err
	}
	for id := range stored {
		delete(d.held, id)
	}
	return nil
}

// dropStale forgets each held answer that no longer suits its question, or that
// the viewer has overtaken with a later one.
func (d *Draft) dropStale(x *index) {
	maps.DeleteFunc(d.held, func(id string, a heldAnswer) bool {
		return a.replaces != storedForm(x.answers[id]) || len(a.Values) > 0 && !a.suits(x.wording(id))
	})
}

// addHeld adds to answers the held ones that share a set with the question id.
// Each of those may be in a set of another table too, so it follows them.
func (d *Draft) addHeld(x *index, id string, answers map[string]storedAnswer) {
	for _, a := range x.askers[id] {
		if a.question.Set == nil {
			continue
		}
		for _, member := range a.table.sets[*a.question.Set] {
			_, added := answers[member]
			if h, held := d.held[member]; held && !added {
				answers[member] = h.storedAnswer
				d.addHeld(x, member, answers)
			}
		}
	}
}

func (d *Draft) hold(id string, a heldAnswer) error {
	next := maps.Clone(d.held)
	next[id] = a
	size := 0
	for id, a := range next {
		size += answerSize(id, a.storedAnswer)
	}
	if len(next) > maxHeldAnswers || size > maxHeldBytes {
		return fmt.Errorf("%w: at most %d answers and %d bytes may wait for the rest of their sets", ErrQuota, maxHeldAnswers, maxHeldBytes)
	}
	d.held = next
	return nil
}
