// Package childtv runs a receiver of all three standards in a child process, on
// loopback, so that its memory and descriptors can be measured apart from those
// of its companions. It needs Linux.
package childtv

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

const env = "SECONDSCREEN_CHILD_TV"

// Main becomes the receiver, and never returns, if [Start] began this process.
// A program that calls Start must call Main before anything else.
func Main() {
	days, err := strconv.Atoi(os.Getenv(env))
	if err != nil {
		return
	}
	if err := serve(days); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// A TV is a running receiver.
type TV struct {
	Addr string // host and port

	cmd   *exec.Cmd
	stdin io.Closer
}

// Start runs a receiver with a guide of that many days, for 50 services at 48
// programmes a day. If descriptors is not 0, it may open only that many.
func Start(ctx context.Context, days, descriptors int) (*TV, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, self)
	if descriptors > 0 {
		cmd = exec.CommandContext(ctx, "prlimit", "--nofile="+strconv.Itoa(descriptors), self)
	}
	cmd.Env, cmd.Stderr = append(os.Environ(), env+"="+strconv.Itoa(days)), os.Stderr
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	addr, err := bufio.NewReader(stdout).ReadString('\n')
	tv := &TV{Addr: strings.TrimSpace(addr), cmd: cmd, stdin: stdin}
	if err != nil {
		return nil, errors.Join(err, tv.Close())
	}
	return tv, nil
}

// Resident returns the receiver's resident memory in MiB, and its peak since
// Start returned.
func (tv *TV) Resident() (now, peak float64, err error) { return Resident(tv.cmd.Process.Pid) }

// Close ends the receiver and waits for it.
func (tv *TV) Close() error { return errors.Join(tv.stdin.Close(), tv.cmd.Wait()) }

// Resident returns the resident memory of a process in MiB, and its peak.
func Resident(pid int) (now, peak float64, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscanf(rest, "%f kB\nVmRSS: %f kB", &peak, &now)
	return now / 1024, peak / 1024, err
}
