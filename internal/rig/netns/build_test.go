//go:build netns && linux

package netns

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// releasedCommit is the release with which today's programs must work.
const releasedCommit = "f8aed69"

const (
	moduleRoot       = "../../.."
	companionPackage = "internal/rig/netns/companion"
)

// scratch holds what is built. TestMain makes it and removes it.
var scratch string

// A version builds examples/pd and the companion from one state of the SDK, the
// first time that it is called, and returns the folder that holds them.
type version func() (string, error)

var (
	current version = sync.OnceValues(func() (string, error) { return build(moduleRoot, "current") })

	released version = sync.OnceValues(func() (string, error) {
		source, archive := filepath.Join(scratch, "source"), filepath.Join(scratch, "source.tar")
		if err := os.CopyFS(filepath.Join(source, companionPackage), os.DirFS("companion")); err != nil {
			return "", err
		}
		if err := runIn(moduleRoot, "git", "archive", "-o", archive, releasedCommit); err != nil {
			return "", err
		}
		if err := runIn(source, "tar", "-xf", archive); err != nil {
			return "", err
		}
		return build(source, "released")
	})
)

func (v version) program(t *testing.T, name string) string {
	t.Helper()
	folder, err := v()
	check(t, err)
	return filepath.Join(folder, name)
}

// build uses -trimpath so that the build cache serves whatever the source's folder.
func build(source, name string) (string, error) {
	folder := filepath.Join(scratch, name) + "/"
	return folder, runIn(source, "go", "build", "-trimpath", "-buildvcs=false", "-tags", "netns", "-o", folder,
		"./examples/pd", "./"+companionPackage)
}

func runIn(folder, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir = folder
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}
