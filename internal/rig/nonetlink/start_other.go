//go:build !linux

package nonetlink

import (
	"errors"
	"os/exec"
)

// Start fails with [errors.ErrUnsupported], since only Linux has seccomp.
func Start(*exec.Cmd) error { return errors.ErrUnsupported }
