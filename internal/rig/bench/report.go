package main

import (
	"cmp"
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

// value returns the figure or the ratio that t bounds, and the best peer.
func (t target) value(r results) (v float64, best string, err error) {
	for _, name := range append([]string{t.who}, t.peers...) {
		if _, ok := r[name][t.unit]; !ok {
			return 0, "", fmt.Errorf("%s has no figure in %s", name, t.unit)
		}
	}
	ours := r[t.who][t.unit]
	if t.peers == nil {
		return ours, "", nil
	}
	best = slices.MinFunc(t.peers, func(a, b string) int { return cmp.Compare(r[a][t.unit], r[b][t.unit]) })
	if t.faster {
		return r[best][t.unit] / ours, best, nil
	}
	return ours / r[best][t.unit], best, nil
}

// judge says how the runs stand to t, which is met only if all of them meet it.
func (t target) judge(runs []results) (text string, met bool, err error) {
	values, peers := make([]float64, len(runs)), make([]string, len(runs))
	for i, r := range runs {
		if values[i], peers[i], err = t.value(r); err != nil {
			return "", false, err
		}
	}
	slices.Sort(peers)
	best := strings.Join(slices.Compact(peers), " or ")
	ratio := span(values, func(v float64) string { return strconv.FormatFloat(v, 'f', 2, 64) })
	switch {
	case t.peers == nil:
		text = fmt.Sprintf("%s: %s %s; want at most %g", t.who, span(values, number), t.unit, t.bound)
	case t.faster:
		text = fmt.Sprintf("%s: %s times as fast as %s; want at least %g", t.who, ratio, best, t.bound)
		return text, slices.Min(values) >= t.bound, nil
	default:
		text = fmt.Sprintf("%s: %s times the %s of %s; want at most %g", t.who, ratio, t.unit, best, t.bound)
	}
	return text, slices.Max(values) <= t.bound, nil
}

// span gives the least and the greatest of values, or one if they read the same.
func span(values []float64, format func(float64) string) string {
	if len(values) == 0 {
		return ""
	}
	low, high := format(slices.Min(values)), format(slices.Max(values))
	if low == high {
		return low
	}
	return low + "–" + high
}

// report prints a table of the runs' medians, and a line for each target.
func (b benchmark) report(w io.Writer, runs ...results) error {
	all := make(figures)
	for _, f := range runs[0] {
		maps.Copy(all, f)
	}
	units := slices.Sorted(maps.Keys(all))
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "\t%s\t\n", strings.Join(units, "\t"))
	for _, c := range b.contenders {
		fmt.Fprintf(table, "%s\t", c.name)
		for _, unit := range units {
			var values []float64
			for _, r := range runs {
				if v, ok := r[c.name][unit]; ok {
					values = append(values, v)
				}
			}
			fmt.Fprint(table, span(values, number), "\t")
		}
		fmt.Fprintln(table)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	for _, t := range b.targets {
		text, met, err := t.judge(runs)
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
