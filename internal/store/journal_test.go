package store_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

// A list is lines that a journal keeps. Four of them fill a page.
type list struct {
	journal *store.Journal
	lines   []string
}

func line(n int) string { return fmt.Sprintf("%-900d", n) }

func lines(n int) (all []string) {
	for i := range n {
		all = append(all, line(i+1))
	}
	return all
}

func openList(t *testing.T, s store.Store, want error) *list {
	t.Helper()
	l := new(list)
	journal, later, err := store.OpenJournal[string](s, "a.json", 1, &l.lines)
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
	l.journal, l.lines = journal, append(l.lines, later...)
	return l
}

// growTo adds lines until there are n, or a write fails.
func (l *list) growTo(n int) error {
	for len(l.lines) < n {
		next := lines(len(l.lines) + 1)
		if err := l.journal.Append(next[len(next)-1], func() any { return next }); err != nil {
			return err
		}
		l.lines = next
	}
	return nil
}

func (l *list) mustGrowTo(t *testing.T, n int) {
	t.Helper()
	if err := l.growTo(n); err != nil {
		t.Fatal(err)
	}
}

func TestJournalSurvivesLossOfPowerAtEveryWrite(t *testing.T) {
	const total = 50
	for writes := 0; ; writes++ {
		s := storetest.Watch(t)
		s.LosePowerAfter(writes)
		before := openList(t, s, nil)
		if before.growTo(total) == nil {
			return
		}
		s.LosePowerAfter(-1)
		after, acknowledged := openList(t, s, nil), len(before.lines)
		if !slices.Equal(after.lines, lines(acknowledged)) && !slices.Equal(after.lines, lines(acknowledged+1)) {
			t.Fatalf("after %d writes and %d lines: %.3q", writes, acknowledged, after.lines)
		}
		after.mustGrowTo(t, total)
		if got := openList(t, s, nil).lines; !slices.Equal(got, lines(total)) {
			t.Fatalf("going on after %d writes: %.3q", writes, got)
		}
	}
}

func TestKilledJournalLosesAndRepeatsNothing(t *testing.T) {
	const head = 20 // lines, so that the kill finds pages
	storetest.Kill(t, func(dir string) func(int) error {
		l := openList(t, store.Dir(dir), nil)
		return func(n int) error { return l.growTo(head + n) }
	}, func(dir string, acknowledged int) {
		got := openList(t, store.Dir(dir), nil).lines
		if !slices.Equal(got, lines(head+acknowledged)) && !slices.Equal(got, lines(head+acknowledged+1)) {
			t.Errorf("after write %d: %.3q", acknowledged, got)
		}
	})
}

func TestDamagedPageCostsOnlyItsChanges(t *testing.T) {
	for _, writes := range []int{-1, 0} { // With none, the page that is set aside leaves a gap.
		s := storetest.Watch(t)
		l := openList(t, s, nil)
		l.lines = lines(20)
		if err := errors.Join(l.journal.Rewrite(l.lines), l.growTo(30), s.Save("a-1.json", []byte("{"))); err != nil {
			t.Fatal(err)
		}
		s.LosePowerAfter(writes)
		openList(t, s, store.ErrDamaged)
		s.LosePowerAfter(-1)
		checkHolds(t, s, "a-1.json.damaged-1", "{")
		l = openList(t, s, nil)
		if !slices.Equal(l.lines, slices.Delete(lines(30), 20, 24)) {
			t.Errorf("got %.3q", l.lines)
		}
		if err := l.journal.Rewrite([]string{}); err != nil || s.Find("   ") != nil {
			t.Errorf("%v, and lines are left in %q", err, s.Find("   "))
		}
	}
}

func TestPagesOfADamagedDocumentAreKeptAside(t *testing.T) {
	s := storetest.Watch(t)
	l := openList(t, s, nil)
	l.lines = lines(20)
	if err := errors.Join(l.journal.Rewrite(l.lines), l.growTo(21)); err != nil {
		t.Fatal(err)
	}
	page, err := s.Load("a-1.json")
	if err := errors.Join(err, s.Save("a.json", []byte("{"))); err != nil {
		t.Fatal(err)
	}
	if got := openList(t, s, store.ErrDamaged).lines; got != nil {
		t.Errorf("got %.3q", got)
	}
	checkHolds(t, s, "a-1.json.damaged-1", string(page))
}
