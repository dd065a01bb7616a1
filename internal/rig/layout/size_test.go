//go:build size

package layout

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var platform = flag.String("platform", "linux/arm", "the `os/arch` to measure a receiver for")

// The tag keeps this test from ordinary runs: with a cold cache, it compiles the
// standard library for another platform.
func TestReceiverIsSmall(t *testing.T) {
	const mib = 1 << 20
	goos, goarch, _ := strings.Cut(*platform, "/")
	program := filepath.Join(t.TempDir(), "pdonly")
	build := exec.CommandContext(t.Context(), "go", "build",
		"-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", program, "./testdata/pdonly")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch, "GOARM=7")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	info, err := os.Stat(program)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("a338/pd alone, %s, stripped: %.2f MiB", *platform, float64(info.Size())/mib)
	if info.Size() > 8*mib {
		t.Error("want at most 8 MiB")
	}
}
