package main

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func TestContendersTakeTurnsAndAreJudgedByMedians(t *testing.T) {
	var order string
	scripted := func(name string, values ...float64) contender {
		return simple(name, func() (figures, error) {
			order += name
			v := values[0]
			values = values[1:]
			return figures{"µs": v}, nil
		})
	}
	b := benchmark{
		name:       "example",
		rounds:     3,
		contenders: []contender{scripted("a", 999, 1, 50, 2), scripted("b", 999, 6, 6, 6), scripted("c", 999, 3, 4, 5)},
		targets: []target{
			atMost("a", "µs", 2), atMost("a", "µs", 1),
			faster("a", "µs", 2, "b", "c"), faster("a", "µs", 3, "b", "c"),
			within("b", "µs", 3, "a"), within("b", "µs", 2, "c", "a"),
		},
	}
	var out strings.Builder
	if err := b.run(&out); err != nil {
		t.Fatal(err)
	}
	if order != "abc"+"bca"+"cab"+"abc" {
		t.Errorf("the order was %s", order)
	}
	const want = `
  met     a: 2 µs; want at most 2
  MISSED  a: 2 µs; want at most 1
  met     a: 2.00 times as fast as c; want at least 2
  MISSED  a: 2.00 times as fast as c; want at least 3
  met     b: 3.00 times the µs of a; want at most 3
  MISSED  b: 3.00 times the µs of a; want at most 2
`
	if !strings.HasSuffix(out.String(), want) {
		t.Errorf("got:%s\nwant it to end:%s", &out, want)
	}
}

func TestSeveralRunsGiveRangesAndTheWorstDecides(t *testing.T) {
	b := benchmark{
		contenders: []contender{{name: "a"}, {name: "b"}},
		targets:    []target{faster("a", "µs", 2, "b"), faster("a", "µs", 3, "b"), atMost("a", "µs", 3)},
	}
	var out strings.Builder
	if err := b.report(&out, results{"a": {"µs": 4}, "b": {"µs": 16}}, results{"a": {"µs": 2}, "b": {"µs": 4}}); err != nil {
		t.Fatal(err)
	}
	const want = `4–16
  met     a: 2.00–4.00 times as fast as b; want at least 2
  MISSED  a: 2.00–4.00 times as fast as b; want at least 3
  MISSED  a: 2–4 µs; want at most 3
`
	if !strings.HasSuffix(out.String(), want) {
		t.Errorf("got:%s\nwant it to end:%s", &out, want)
	}
}

func TestWhatIsNotMeasuredIsAnError(t *testing.T) {
	broken := errors.New("broken")
	failing := benchmark{contenders: []contender{simple("a", repeat(1, func() error { return broken }))}}
	if err := failing.run(io.Discard); !errors.Is(err, broken) {
		t.Errorf("a failed round gave %v", err)
	}
	misspelt := benchmark{
		contenders: []contender{simple("a", repeat(1, func() error { return nil }))},
		targets:    []target{atMost("a", "allocations", 0)},
	}
	if misspelt.run(io.Discard) == nil {
		t.Error("a target with no figure was judged")
	}
}
