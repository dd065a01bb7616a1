package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"sync"
)

// roundsInSeveralRuns caps the rounds of a run when there are several. Runs
// differ more than rounds do, so time is better spent on runs.
const roundsInSeveralRuns = 5

// runSeveral measures b in n new processes, and reports each figure's range.
// They run one after another, unless b mostly sleeps.
func (b benchmark) runSeveral(w io.Writer, n int, only string) error {
	fmt.Fprintf(w, "\n%s: %s\n", b.name, b.about)
	runs, errs := make([]results, n), make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { runs[i], errs[i] = b.runInChild(only) })
		if !b.sleeps {
			running.Wait()
		}
	}
	running.Wait()
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return b.report(w, runs...)
}

func (b benchmark) runInChild(only string) (results, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	child := exec.CommandContext(context.Background(), self, "-json",
		"-run", "^"+regexp.QuoteMeta(b.name)+"$", "-rounds", strconv.Itoa(b.rounds), "-only", only)
	child.Stderr = os.Stderr
	out, err := child.Output()
	if err != nil {
		return nil, err
	}
	var r results
	err = json.Unmarshal(out, &r)
	return r, err
}

// runAsJSON measures b and prints its medians.
func (b benchmark) runAsJSON(w io.Writer) error {
	r, err := b.interleave()
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return json.NewEncoder(w).Encode(r)
}
