// Package storetest shows that a store survives the death of its writer.
package storetest

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/testenv"
)

const (
	dirVariable = "SECONDSCREEN_KILL_DIR"
	ackPrefix   = "acknowledged "
	rounds      = 12
	maxWrites   = 100_000 // ends a child whose parent has died
)

// Kill runs the calling test again in a child process, and kills that at a
// random moment; it does so for several rounds, each with a new folder.
//
// The child calls open, then the function that open returns with n = 1, 2, and
// so on. Write n is acknowledged when that returns. After each kill, check is
// told the last acknowledged n; write n+1 may or may not have taken effect.
//
// Call Kill before anything else in a top-level test.
func Kill(t *testing.T, open func(dir string) (write func(n int) error), check func(dir string, acknowledged int)) {
	t.Helper()
	if dir := os.Getenv(dirVariable); dir != "" {
		write := open(dir)
		for n := 1; n <= maxWrites; n++ {
			if err := write(n); err != nil {
				t.Fatalf("write %d: %v", n, err)
			}
			fmt.Println(ackPrefix + strconv.Itoa(n))
		}
		t.Fatal("the child was never killed")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range rounds {
		dir := t.TempDir()
		check(dir, runAndKill(t, dir, time.Duration(random.Int64N(int64(10*time.Millisecond)))))
	}
}

// runAndKill kills the child that long after its first write, and returns its last.
func runAndKill(t *testing.T, dir string, after time.Duration) (acknowledged int) {
	t.Helper()
	child := exec.CommandContext(testenv.Context(t), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), dirVariable+"="+dir)
	child.Stderr = t.Output()
	stdout, err := child.StdoutPipe()
	if err == nil {
		err = child.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	var other []string
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if lines.Text() != ackPrefix+strconv.Itoa(acknowledged+1) {
			other = append(other, lines.Text())
			continue
		}
		if acknowledged++; acknowledged == 1 {
			defer time.AfterFunc(after, func() { _ = child.Process.Kill() }).Stop()
		}
	}
	_ = child.Wait() // it was killed, or says below why not
	if acknowledged == 0 || strings.Contains(strings.Join(other, "\n"), "--- FAIL") {
		t.Fatalf("the child ended by itself after %d writes:\n%s", acknowledged, strings.Join(other, "\n"))
	}
	return acknowledged
}
