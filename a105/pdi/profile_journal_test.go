package pdi_test

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"testing"

	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

func openProfile(t *testing.T, s pdi.Store) *pdi.Profile {
	t.Helper()
	p, err := pdi.NewProfile(pdi.ProfileConfig{Store: s})
	storeOK(t, err)
	return p
}

func townAnswer(i int, towns ...string) pdi.Question {
	q := pdi.Question{Kind: pdi.Text, ID: fmt.Sprint("urn:example:town", i), Prompts: []pdi.Prompt{{Text: "Where do you live?"}}}
	for _, town := range towns {
		q.Answers = append(q.Answers, pdi.Answer{Text: town})
	}
	return q
}

// askTowns adds n tables, and answers each.
func askTowns(t *testing.T, p *pdi.Profile, n int) {
	t.Helper()
	for i := range n {
		q := townAnswer(i, fmt.Sprintf("Town %d.", i))
		storeOK(t, errors.Join(p.AddTable(&pdi.Table{ID: q.ID, Questions: []pdi.Question{q}}), p.Answer(q)))
	}
}

func TestVersion1ProfileMigrates(t *testing.T) {
	s := storetest.Watch(t)
	sample, err := os.ReadFile("testdata/store-v1.json")
	storeOK(t, errors.Join(err, s.Save("a105-pdi.json", sample)))
	p := openProfile(t, s)
	askTowns(t, p, 40)
	again := openProfile(t, s)
	wantStored(t, again, "state", "Ohio")
	if !reflect.DeepEqual(again.Tables(), p.Tables()) || len(s.Find(`"journal"`)) < 2 {
		t.Errorf("the tables differ after a restart, or there is no page in %q", s.Find(`"journal"`))
	}
}

func TestStoreOpensVersion2(t *testing.T) {
	tables := openProfile(t, storetest.Watch(t, "testdata/v2/*")).Tables()
	if len(tables) != 20 {
		t.Fatalf("%d tables", len(tables))
	}
	for i, table := range tables {
		if got := table.Questions[0].Answers; len(got) != 1 || got[0].Text != fmt.Sprintf("Town %d.", i) {
			t.Errorf("table %d has %+v", i, got)
		}
	}
}

func TestWithdrawnAnswerLeavesTheStore(t *testing.T) {
	for name, withdraw := range map[string]func(*pdi.Profile, string) error{
		"erased":  func(p *pdi.Profile, _ string) error { return p.Answer(townAnswer(39)) },
		"changed": func(p *pdi.Profile, _ string) error { return p.Answer(townAnswer(39, "Elsewhere")) },
		"removed": (*pdi.Profile).RemoveTable,
		"no longer asked": func(p *pdi.Profile, id string) error {
			return p.AddTable(&pdi.Table{ID: id, Questions: []pdi.Question{townAnswer(99)}})
		},
	} {
		s := storetest.Watch(t)
		p := openProfile(t, s)
		askTowns(t, p, 40)
		before := s.Find("Town 39.")
		storeOK(t, withdraw(p, townAnswer(39).ID))
		if after := s.Find("Town 39."); before == nil || after != nil {
			t.Errorf("%s: the answer was in %q, and is in %q", name, before, after)
		}
	}
}
