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

// A host is a process in a network namespace of its own. It reads commands and
// reports "name=value" facts, one a line.
type host struct {
	t        *testing.T
	name     string
	pid      string
	input    io.Writer
	patience time.Duration

	mu    sync.Mutex
	facts map[string][]string // every value reported, oldest first
}

// newHost starts a host that has no network yet, in one of the roles of TestMain.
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
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	cmd.Stderr = cmd.Stdout
	check(t, cmd.Start())

	h := &host{t: t, name: name, pid: strconv.Itoa(cmd.Process.Pid), input: input, patience: patience, facts: map[string][]string{}}
	var reading sync.WaitGroup
	reading.Go(func() { h.read(output) })
	t.Cleanup(func() {
		input.Close()
		hung := time.AfterFunc(patience, func() { _ = cmd.Process.Signal(syscall.SIGQUIT) })
		defer hung.Stop()
		reading.Wait()
		if err := cmd.Wait(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	})
	h.await("role", role)
	return h
}

func (h *host) read(output io.Reader) {
	start := time.Now()
	for lines := bufio.NewScanner(output); lines.Scan(); {
		h.t.Logf("%5.1fs %s: %s", time.Since(start).Seconds(), h.name, lines.Text())
		if name, value, ok := strings.Cut(lines.Text(), "="); ok {
			h.mu.Lock()
			h.facts[name] = append(h.facts[name], value)
			h.mu.Unlock()
		}
	}
}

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
