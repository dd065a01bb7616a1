package ws

import (
	"syscall"
	"unsafe"
)

// unacknowledged returns how many bytes wait in a socket's send queue, or 0 if
// it cannot tell. See SIOCOUTQ in tcp(7).
func unacknowledged(conn syscall.Conn) int64 {
	var n int32
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // n stays 0 on any failure
			_, _, _ = syscall.Syscall(syscall.SYS_IOCTL, fd, syscall.TIOCOUTQ, uintptr(unsafe.Pointer(&n)))
		})
	}
	return int64(n)
}
