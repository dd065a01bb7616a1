package nonetlink

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
	"unsafe"
)

// From linux/prctl.h and linux/seccomp.h.
const (
	setNoNewPrivs = 38
	modeFilter    = 2
	allow         = 0x7fff0000
	failWith      = 0x00050000 // plus an errno

	numberOffset   = 0 // in struct seccomp_data
	firstArgOffset = 16
)

// socketCall is the number of socket(2) on the architectures that are known to be
// little-endian and to use it.
var socketCall = map[string]uint32{"amd64": 41, "arm64": 198, "arm": 281}

// Start is like cmd.Start, but the process and its children get EACCES for any
// netlink socket. On an architecture that it does not know, the error matches
// [errors.ErrUnsupported]. cmd must not have a Pdeathsig, since the thread that
// starts it ends at once.
func Start(cmd *exec.Cmd) error {
	result := make(chan error)
	go func() {
		// A filter belongs to a thread and is inherited from it. This one is never
		// unlocked, so no other goroutine runs on it.
		runtime.LockOSThread()
		err := denyNetlink()
		if err == nil {
			err = cmd.Start()
		}
		result <- err
	}()
	return <-result
}

func denyNetlink() error {
	socket, known := socketCall[runtime.GOARCH]
	if !known {
		return fmt.Errorf("deny netlink on %s: %w", runtime.GOARCH, errors.ErrUnsupported)
	}
	const (
		load    = syscall.BPF_LD | syscall.BPF_W | syscall.BPF_ABS
		ifEqual = syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K
		give    = syscall.BPF_RET | syscall.BPF_K
	)
	filter := []syscall.SockFilter{
		{Code: load, K: numberOffset},
		{Code: ifEqual, K: socket, Jf: 3},
		{Code: load, K: firstArgOffset},
		{Code: ifEqual, K: syscall.AF_NETLINK, Jf: 1},
		{Code: give, K: failWith | uint32(syscall.EACCES)},
		{Code: give, K: allow},
	}
	program := syscall.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := syscall.RawSyscall6(syscall.SYS_PRCTL, setNoNewPrivs, 1, 0, 0, 0, 0)
	if errno == 0 {
		_, _, errno = syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_SECCOMP, modeFilter, uintptr(unsafe.Pointer(&program)))
	}
	if errno != 0 {
		return fmt.Errorf("deny netlink: %w", errno)
	}
	return nil
}
