package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// results holds the medians of a benchmark, by contender.
type results map[string]figures

// A target is a bound on a median, or on the ratio of two. Less is better in
// every unit.
type target struct {
	who, unit string
	peers     []string // if any, the bound is on a ratio to the best of them
	bound     float64
	faster    bool // the ratio is theirs to ours, and the bound a floor
}

// atMost is met if who's median is at most limit.
func atMost(who, unit string, limit float64) target {
	return target{who: who, unit: unit, bound: limit}
}

// within is met if who's median is at most factor times that of the best peer.
func within(who, unit string, factor float64, peers ...string) target {
	return target{who: who, unit: unit, peers: peers, bound: factor}
}

// faster is met if who is at least factor times as fast as the best peer.
func faster(who, unit string, factor float64, peers ...string) target {
	return target{who: who, unit: unit, peers: peers, bound: factor, faster: true}
}

// judge says how r stands to t.
func (t target) judge(r results) (text string, met bool, err error) {
	for _, name := range append([]string{t.who}, t.peers...) {
		if _, ok := r[name][t.unit]; !ok {
			return "", false, fmt.Errorf("%s has no figure in %s", name, t.unit)
		}
	}
	ours := r[t.who][t.unit]
	if t.peers == nil {
		return fmt.Sprintf("%s: %s %s; want at most %g", t.who, number(ours), t.unit, t.bound), ours <= t.bound, nil
	}
	best := t.peers[0]
	for _, peer := range t.peers {
		if r[peer][t.unit] < r[best][t.unit] {
			best = peer
		}
	}
	if t.faster {
		ratio := r[best][t.unit] / ours
		return fmt.Sprintf("%s: %.2f times as fast as %s; want at least %g", t.who, ratio, best, t.bound), ratio >= t.bound, nil
	}
	ratio := ours / r[best][t.unit]
	return fmt.Sprintf("%s: %.2f times the %s of %s; want at most %g", t.who, ratio, t.unit, best, t.bound), ratio <= t.bound, nil
}

// report prints a table of the medians, and a line for each target.
func (b benchmark) report(w io.Writer, r results) error {
	all := make(figures)
	for _, f := range r {
		maps.Copy(all, f)
	}
	units := slices.Sorted(maps.Keys(all))
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "\t%s\t\n", strings.Join(units, "\t"))
	for _, c := range b.contenders {
		fmt.Fprintf(table, "%s\t", c.name)
		for _, unit := range units {
			if v, ok := r[c.name][unit]; ok {
				fmt.Fprint(table, number(v))
			}
			fmt.Fprint(table, "\t")
		}
		fmt.Fprintln(table)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	for _, t := range b.targets {
		text, met, err := t.judge(r)
		if err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
		verdict := "MISSED"
		if met {
			verdict = "met"
		}
		fmt.Fprintf(w, "  %-6s  %s\n", verdict, text)
	}
	return nil
}

// number gives v to three figures, or whole if it has more.
func number(v float64) string {
	if math.Abs(v) >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}
