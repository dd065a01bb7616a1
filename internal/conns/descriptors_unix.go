//go:build unix

package conns

import "syscall"

// descriptorLimit returns how many files the process may open, up to
// roomyDescriptors.
func descriptorLimit() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return roomyDescriptors
	}
	return int(min(limit.Cur, roomyDescriptors))
}
