package aeat

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// at returns a time, as minutes after noon on the day of these tests.
func at(minutes int) time.Time { return time.Date(2026, 5, 1, 12, minutes, 0, 0, time.UTC) }

func msg(kind Type, id, ref string, from, until int) Alert {
	return Alert{Type: kind, ID: id, RefID: ref, Effective: at(from), Expires: at(until)}
}

func cancel(id, ref string) Alert { return Alert{Type: TypeCancel, ID: id, RefID: ref} }

func add(t *testing.T, tr *Tracker, minute int, alerts ...Alert) {
	t.Helper()
	if err := tr.Add(&Table{Alerts: alerts}, at(minute)); err != nil {
		t.Fatal(err)
	}
}

func wantActive(t *testing.T, tr *Tracker, minute int, want string) {
	t.Helper()
	var got []string
	for _, a := range tr.Active(at(minute)) {
		got = append(got, string(a.Type)+":"+a.ID)
	}
	if got := strings.Join(got, " "); got != want {
		t.Fatalf("active at minute %d: %q, want %q", minute, got, want)
	}
}

func TestTrackerGivesTheSameAnswerInAnyOrder(t *testing.T) {
	a := msg(TypeAlert, "a", "", 0, 60)
	b := msg(TypeUpdate, "b", "a", 0, 60)
	for name, tc := range map[string]struct {
		messages []Alert
		want     map[int]string
	}{
		"effective and expiry":     {[]Alert{a}, map[int]string{-1: "", 0: "alert:a", 59: "alert:a", 60: ""}},
		"chain of updates":         {[]Alert{a, b, msg(TypeUpdate, "c", "b", 0, 90)}, map[int]string{0: "update:c", 89: "update:c"}},
		"updates of one alert":     {[]Alert{a, b, msg(TypeUpdate, "c", "a", 5, 60)}, map[int]string{4: "update:b", 5: "update:c"}},
		"updates of a missed one":  {[]Alert{b, msg(TypeUpdate, "c", "a", 5, 60)}, map[int]string{5: "update:c"}},
		"update that ends sooner":  {[]Alert{a, msg(TypeUpdate, "b", "a", 5, 9)}, map[int]string{4: "alert:a", 5: "update:b", 9: ""}},
		"update of itself":         {[]Alert{a, msg(TypeUpdate, "a", "a", 0, 60)}, map[int]string{0: "update:a"}},
		"update with no reference": {[]Alert{msg(TypeUpdate, "b", "", 0, 60)}, map[int]string{0: "update:b"}},
		"updates in a circle":      {[]Alert{b, msg(TypeUpdate, "a", "b", 1, 60)}, map[int]string{1: "update:a"}},
		"cancel of the original":   {[]Alert{a, b, cancel("x", "a")}, map[int]string{0: ""}},
		"cancel of the update":     {[]Alert{a, b, cancel("x", "b")}, map[int]string{0: ""}},
		"cancel under the same ID": {[]Alert{a, cancel("a", "")}, map[int]string{0: ""}},
		"cancel with a header":     {[]Alert{a, msg("Cancel", "x", "a", 30, 40)}, map[int]string{0: "", 35: "", 50: ""}},
		"cancel of another":        {[]Alert{a, cancel("x", "z")}, map[int]string{0: "alert:a"}},
		"cancel by another issuer": {[]Alert{a, {Type: TypeCancel, Issuer: "other", ID: "x", RefID: "a"}}, map[int]string{0: "alert:a"}},
		"unknown type, no times":   {[]Alert{{Type: "test", ID: "t"}}, map[int]string{0: "test:t", 9999: "test:t"}},
		"no IDs":                   {[]Alert{{Text: Texts{{Value: "fire"}}}, {Text: Texts{{Value: "flood"}}}}, map[int]string{0: ": :"}},
	} {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for range 40 {
				var tr Tracker
				twice := slices.Concat(tc.messages, tc.messages)
				for _, i := range rng.Perm(len(twice)) {
					add(t, &tr, 0, twice[i])
				}
				for minute, want := range tc.want {
					wantActive(t, &tr, minute, want)
				}
			}
		})
	}
}

func TestTrackerSortsByPriorityAndKeepsWhatATableOmits(t *testing.T) {
	var tr Tracker
	add(t, &tr, 0, Alert{ID: "z"}, Alert{ID: "urgent", Priority: 4}, Alert{ID: "a"})
	add(t, &tr, 500)
	if err := tr.Add(nil, at(500)); err != nil {
		t.Fatal(err)
	}
	wantActive(t, &tr, 500, ":urgent :z :a")
}

func TestTrackerRemembersACancellationWhileItMatters(t *testing.T) {
	var tr Tracker
	a := msg(TypeAlert, "a", "", 0, 300)
	add(t, &tr, 0, cancel("x", "a"))
	add(t, &tr, 59, a)
	add(t, &tr, 290, a)
	wantActive(t, &tr, 290, "")
	add(t, &tr, 350, msg(TypeAlert, "a", "", 350, 400))
	wantActive(t, &tr, 350, "alert:a")
}

func TestNextChange(t *testing.T) {
	var tr Tracker
	add(t, &tr, 0, msg(TypeAlert, "a", "", 5, 20), msg(TypeUpdate, "b", "a", 10, 30),
		msg(TypeAlert, "c", "", 1, 2), cancel("x", "c"))
	for now, want := range map[int]int{0: 5, 5: 10, 10: 30} {
		if got, ok := tr.NextChange(at(now)); !ok || !got.Equal(at(want)) {
			t.Errorf("after minute %d: %v, %v; want minute %d", now, got, ok, want)
		}
	}
	if got, ok := tr.NextChange(at(30)); ok {
		t.Errorf("a change at %v, after everything expired", got)
	}
}

func TestTrackerLimitDropsTheLeastImportant(t *testing.T) {
	var tr Tracker
	alerts := []Alert{cancel("x", "gone"), {ID: "minor"}}
	for i := range maxTracked - 1 {
		alerts = append(alerts, Alert{ID: strconv.Itoa(i), Priority: 1})
	}
	add(t, &tr, 0, alerts...)
	if n := len(tr.Active(at(0))); n != maxTracked {
		t.Fatalf("%d active, want %d", n, maxTracked)
	}
	err := tr.Add(&Table{Alerts: []Alert{{ID: "urgent", Priority: 4}}}, at(0))
	wantError(t, err, "dropped 1")
	active := tr.Active(at(0))
	if len(active) != maxTracked || active[0].ID != "urgent" || active[maxTracked-1].Priority != 1 {
		t.Errorf("%d active, from %q to %q", len(active), active[0].ID, active[len(active)-1].ID)
	}
}

func TestTrackerFollowsAThreadLongerThanItsLimit(t *testing.T) {
	var tr Tracker
	var updates []Alert
	for i := range 5000 {
		updates = append(updates, msg(TypeUpdate, strconv.Itoa(i+1), strconv.Itoa(i), 0, 60))
	}
	add(t, &tr, 0, updates...)
	wantActive(t, &tr, 0, "update:5000")
}
