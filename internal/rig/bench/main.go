// Bench measures the SDK beside its peers, and prints medians, ratios and
// whether each target is met. It is a module of its own, so that users of the
// SDK never download the peers.
//
//	go run . [-run REGEXP] [-rounds N] [-list] [-cpuprofile FILE]
//
// The contenders of a benchmark take turns, round after round, so that a noisy
// machine troubles them alike. Compare figures only within one run. A missed
// target is printed as missed; only a failure to measure makes the exit status 1.
//
// To add a benchmark, call register from the init function of a new file.
package main

import (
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

	fmt.Printf("%s %s/%s, %d CPUs\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	for _, b := range chosen {
		if *rounds > 0 {
			b.rounds = *rounds
		}
		if *only != "" {
			b.contenders = slices.DeleteFunc(slices.Clone(b.contenders), func(c contender) bool { return c.name != *only })
			b.targets = nil
		}
		err = errors.Join(err, b.run(os.Stdout))
	}
	return err
}
