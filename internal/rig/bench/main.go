// Bench measures the SDK beside its peers, and prints medians, ratios and
// whether each target is met. It is a module of its own, so that users of the
// SDK never download the peers.
//
//	go run . [-run REGEXP] [-runs N] [-rounds N] [-list] [-cpuprofile FILE]
//
// The contenders of a benchmark take turns, round after round, so that a noisy
// machine troubles them alike. Compare figures only within one run. A missed
// target is printed as missed; only a failure to measure makes the exit status 1.
//
// With -runs, each benchmark runs in that many new processes, and every figure and
// ratio is printed as a range. A target is then met only if every run meets it.
//
// To add a benchmark, call register from the init function of a new file.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
)

var benchmarks []benchmark

func register(b ...benchmark) { benchmarks = append(benchmarks, b...) }

func main() {
	if err := runCommand(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func runCommand() (err error) {
	pattern := flag.String("run", "", "run only the benchmarks whose names match this `regexp`")
	only := flag.String("only", "", "run only the contender of this `name`, as for a profile")
	rounds := flag.Int("rounds", 0, "rounds for each contender (default: the benchmark's own)")
	runs := flag.Int("runs", 1, "run each benchmark in this many processes, and print ranges")
	asJSON := flag.Bool("json", false, "print only the medians of one run, as JSON")
	list := flag.Bool("list", false, "list the benchmarks and exit")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this `file`")
	flag.Parse()

	match, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(benchmarks), func(b benchmark) bool { return !match.MatchString(b.name) })
	if len(chosen) == 0 {
		return fmt.Errorf("no benchmark matches %q", *pattern)
	}
	if *list {
		for _, b := range chosen {
			fmt.Printf("%-24s %s\n", b.name, b.about)
		}
		return nil
	}
	if *runs > 1 && (*profile != "" || *asJSON) {
		return errors.New("-cpuprofile and -json take one run, not -runs")
	}
	if *profile != "" {
		f, createErr := os.Create(*profile)
		if createErr != nil {
			return createErr
		}
		defer func() { err = errors.Join(err, f.Close()) }()
		if err := pprof.StartCPUProfile(f); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	if !*asJSON {
		fmt.Printf("%s %s/%s, %d CPUs\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	}
	for _, b := range chosen {
		if *rounds > 0 {
			b.rounds = *rounds
		} else if *runs > 1 {
			b.rounds = min(cmp.Or(b.rounds, defaultRounds), roundsInSeveralRuns)
		}
		if *only != "" {
			b.contenders = slices.DeleteFunc(slices.Clone(b.contenders), func(c contender) bool { return c.name != *only })
			b.targets = nil
		}
		switch {
		case *asJSON:
			err = errors.Join(err, b.runAsJSON(os.Stdout))
		case *runs > 1:
			err = errors.Join(err, b.runSeveral(os.Stdout, *runs, *only))
		default:
			err = errors.Join(err, b.run(os.Stdout))
		}
	}
	return err
}
