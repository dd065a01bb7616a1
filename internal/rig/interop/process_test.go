//go:build interop

package interop

import (
	"bufio"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// examples is the folder that holds the built example programs.
var examples string

func TestMain(m *testing.M) {
	interfaces, err := net.Interfaces()
	if err != nil {
		log.Fatal(err)
	}
	for _, ifi := range interfaces {
		if ifi.Flags&net.FlagUp != 0 && ifi.Flags&net.FlagLoopback == 0 {
			log.Fatalf("the peers would send on %s: run these tests where loopback is the only network", ifi.Name)
		}
	}
	if examples = os.Getenv(examplesVariable); examples != "" {
		m.Run()
		return
	}
	if examples, err = os.MkdirTemp("", "interop"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(examples)
	if out, err := exec.Command("go", "build", "-o", examples, "../../../examples/...").CombinedOutput(); err != nil {
		log.Panicf("go build: %v\n%s", err, out)
	}
	m.Run()
}

// A process is a running program whose output is read line by line.
type process struct {
	t     *testing.T
	cmd   *exec.Cmd
	stdin io.Writer
	lines chan string
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Stderr = t.Output()
	cmd.WaitDelay = 5 * time.Second
	stdin, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := &process{t: t, cmd: cmd, stdin: stdin, lines: make(chan string, 1024)}
	go func() {
		defer close(p.lines)
		scanner := bufio.NewScanner(stdout)
		scanner.Buffer(nil, 1<<20)
		for scanner.Scan() {
			p.lines <- scanner.Text()
		}
	}()
	t.Cleanup(p.stop)
	return p
}

func startExample(t *testing.T, name string, args ...string) *process {
	t.Helper()
	return start(t, filepath.Join(examples, name), args...)
}

func startNode(t *testing.T, script string, args ...string) *process {
	t.Helper()
	return start(t, "node", append([]string{filepath.Join("peers", script)}, args...)...)
}

// stop asks the process to end, and kills it if it does not. It may be repeated.
func (p *process) stop() {
	if p.cmd.Process.Signal(syscall.SIGTERM) != nil {
		return
	}
	kill := time.AfterFunc(10*time.Second, func() { _ = p.cmd.Process.Kill() })
	defer kill.Stop()
	for range p.lines {
	}
	_ = p.cmd.Wait() // a peer ends by the signal
}

// expect skips to the next line that holds text, and returns what follows it.
func (p *process) expect(text string) string {
	p.t.Helper()
	timeout := time.After(30 * time.Second)
	var skipped []string
	for {
		select {
		case line, ok := <-p.lines:
			if !ok {
				p.t.Fatalf("%v ended without printing %q, after %q", p.cmd.Args, text, skipped)
			}
			if _, rest, found := strings.Cut(line, text); found {
				return rest
			}
			skipped = append(skipped, line)
		case <-timeout:
			p.t.Fatalf("%v did not print %q, only %q", p.cmd.Args, text, skipped)
		}
	}
}

// want checks the value of the next "name: value" line with that name.
func (p *process) want(name, value string) {
	p.t.Helper()
	if got := p.expect(name + ": "); got != value {
		p.t.Errorf("%s = %q, want %q", name, got, value)
	}
}

// A tv is the pd example, ready for commands.
type tv struct {
	*process
	printed map[string]string // its "name: value" lines
}

func startTV(t *testing.T, args ...string) tv {
	t.Helper()
	p := tv{startExample(t, "pd", append([]string{"-name", "Living room"}, args...)...), map[string]string{}}
	for line := p.expect(""); line != "ready"; line = p.expect("") {
		name, value, _ := strings.Cut(line, ": ")
		p.printed[name] = value
	}
	return p
}

func (p tv) command(words ...any) {
	p.t.Helper()
	if _, err := fmt.Fprintln(p.stdin, words...); err != nil {
		p.t.Fatal(err)
	}
	if answer := p.expect(""); answer != "ok" {
		p.t.Fatalf("%v: %s", words, answer)
	}
}
