package cli

import (
	"flag"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
)

func TestVersionNamesTheProgramAndItsModule(t *testing.T) {
	got := version(&debug.BuildInfo{Path: "example.com/sdk/examples/pd", Main: debug.Module{Version: "v1.2.3"}})
	if want := "pd v1.2.3 " + runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestVersionFlagEndsTheProgram(t *testing.T) {
	const child = "SECONDSCREEN_TEST_VERSION"
	if os.Getenv(child) != "" {
		flags := flag.NewFlagSet("test", flag.ContinueOnError)
		VersionFlag(flags)
		t.Fatal("still running:", flags.Parse([]string{"-version"}))
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), child+"=1")
	out, err := cmd.Output()
	if err != nil || !strings.HasPrefix(string(out), "cli.test ") {
		t.Errorf("got %q, %v", out, err)
	}
}
