//go:build netns && linux

package netns

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is how long anything may take to recover. It covers the renewal of a
// UPnP subscription, every 30 s, but not a watch's routine search.
const patience = 40 * time.Second

// A host is a process in a network namespace of the test's. It reads commands and
// reports "name=value" facts, one a line. Any other line is a name with no value.
type host struct {
	t           *testing.T
	name        string
	cmd         *exec.Cmd
	pid         string
	input       io.WriteCloser
	needsSignal bool // the end of its input does not stop it
	patience    time.Duration
	reading     sync.WaitGroup

	mu    sync.Mutex
	facts map[string][]string // every value reported, oldest first
}

// newHost starts a host in a new namespace, in one of the roles of TestMain.
func newHost(t *testing.T, role, name string) *host {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("making network namespaces needs root")
	}
	self, err := os.Executable()
	check(t, err)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	h := startHost(t, name, cmd)
	h.await("role", role)
	return h
}

// spawn starts a further process in the namespace of h.
func (h *host) spawn(name string, command ...string) *host {
	h.t.Helper()
	cmd := exec.Command("nsenter", append([]string{"--net", "--target", h.pid}, command...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // it may not notice the end of its input
	return startHost(h.t, name, cmd)
}

func startHost(t *testing.T, name string, cmd *exec.Cmd) *host {
	t.Helper()
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	cmd.Stderr = cmd.Stdout
	check(t, cmd.Start())

	h := &host{
		t: t, name: name, cmd: cmd, pid: strconv.Itoa(cmd.Process.Pid), input: input,
		patience: patience, facts: map[string][]string{},
	}
	h.reading.Go(func() { h.read(output) })
	t.Cleanup(h.stop)
	return h
}

// stop ends the process in good order, unless it has been ended already.
func (h *host) stop() {
	if h.cmd.ProcessState != nil {
		return
	}
	_ = h.cmd.Process.Signal(syscall.SIGCONT) // a test may have failed while it was suspended
	if h.needsSignal {
		_ = h.cmd.Process.Signal(syscall.SIGTERM) // Wait tells if it has died
	}
	h.input.Close()
	hung := time.AfterFunc(patience, func() { _ = h.cmd.Process.Signal(syscall.SIGQUIT) })
	defer hung.Stop()
	h.reading.Wait()
	if err := h.cmd.Wait(); err != nil {
		h.t.Errorf("%s: %v", h.name, err)
	}
}

// kill ends the process with no chance to say goodbye or to save anything.
func (h *host) kill() {
	h.t.Helper()
	h.signal(syscall.SIGKILL)
	h.reading.Wait()
	_ = h.cmd.Wait() // it reports the signal
}

func (h *host) signal(s syscall.Signal) {
	h.t.Helper()
	h.t.Logf("%s %s: %v", timestamp(), h.name, s)
	check(h.t, h.cmd.Process.Signal(s))
}

func (h *host) read(output io.Reader) {
	for lines := bufio.NewScanner(output); lines.Scan(); {
		h.t.Logf("%s %s: %s", timestamp(), h.name, lines.Text())
		name, value, _ := strings.Cut(lines.Text(), "=")
		h.mu.Lock()
		h.facts[name] = append(h.facts[name], value)
		h.mu.Unlock()
	}
}

func timestamp() string { return time.Now().Format("04:05.000") }

// tell gives the host a command.
func (h *host) tell(words ...string) {
	h.t.Helper()
	_, err := fmt.Fprintln(h.input, strings.Join(words, " "))
	check(h.t, err)
}

// history returns every value that the host has reported under name.
func (h *host) history(name string) []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.facts[name]
}

func (h *host) latest(name string) string {
	if values := h.history(name); len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// await waits until want is the latest value reported under name.
func (h *host) await(name, want string) {
	h.t.Helper()
	for deadline := time.Now().Add(h.patience); h.latest(name) != want; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.t.Fatalf("%s: %s is %q after %v, want %q", h.name, name, h.latest(name), h.patience, want)
		}
	}
}

// awaitCount waits until the host has reported name at least n times.
func (h *host) awaitCount(name string, n int) {
	h.t.Helper()
	for deadline := time.Now().Add(h.patience); len(h.history(name)) < n; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.t.Fatalf("%s: %s came %d times in %v, want %d", h.name, name, len(h.history(name)), h.patience, n)
		}
	}
}

// run runs a program in the host's namespace, and returns its output.
func (h *host) run(format string, args ...any) string {
	h.t.Helper()
	command := fmt.Sprintf(format, args...)
	h.t.Logf("%s$ %s", h.name, command)
	enter := []string{"--net", "--target", h.pid}
	out, err := exec.Command("nsenter", append(enter, strings.Fields(command)...)...).CombinedOutput()
	if err != nil {
		h.t.Fatalf("%s: %s: %v\n%s", h.name, command, err, out)
	}
	return string(out)
}

// renumber takes every address from the host's eth0, and gives it another.
func (h *host) renumber(prefix string) {
	h.t.Helper()
	h.run("ip address flush dev eth0")
	h.run("ip address add %s dev eth0", prefix)
}

// A lan is a bridge in a namespace of its own.
type lan struct{ *host }

func newLAN(t *testing.T) lan {
	t.Helper()
	l := lan{newHost(t, "switch", "switch")}
	l.run("ip link add name br0 up type bridge mcast_snooping 0")
	return l
}

// plug gives h an interface on the bridge, with the addresses given and no
// other. The port at the bridge is named after both, as in "tv-eth0".
func (l lan) plug(h *host, iface string, prefixes ...string) {
	l.t.Helper()
	l.run("ip link add name %s-%s up master br0 type veth peer name %s netns %s", h.name, iface, iface, h.pid)
	h.run("ip link set dev %s addrgenmode none", iface)
	h.run("ip link set dev %s up", iface)
	for _, prefix := range prefixes {
		h.run("ip address add %s dev %s", prefix, iface)
	}
}

// cut stops a port's traffic. Unlike a pulled cable, it leaves the carrier up, so
// no host is told.
func (l lan) cut(port string)  { l.run("ip link set dev %s nomaster", port) }
func (l lan) heal(port string) { l.run("ip link set dev %s master br0", port) }

// lose drops a share of all frames at random. It uses nftables, since many
// kernels are built without netem.
func (l lan) lose(percent int) {
	l.run("nft add table bridge faults")
	l.run("nft add chain bridge faults loss { type filter hook forward priority 0 ; }")
	l.run("nft add rule bridge faults loss numgen random mod 100 < %d counter drop", percent)
}

// lost returns how many frames lose has dropped.
func (l lan) lost() (frames int) {
	l.t.Helper()
	_, counter, _ := strings.Cut(l.run("nft list chain bridge faults loss"), "counter packets")
	_, err := fmt.Sscan(counter, &frames)
	check(l.t, err)
	return frames
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
