//go:build !linux

package ws

import "syscall"

// unacknowledged cannot see into the send queue on this system.
func unacknowledged(syscall.Conn) int64 { return 0 }
