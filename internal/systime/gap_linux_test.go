package systime

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// A time namespace moves CLOCK_BOOTTIME alone, as a standby does.
func TestStandbyIsReadFromTheKernel(t *testing.T) {
	const variable = "SYSTIME_PRINT_STANDBY"
	if os.Getenv(variable) != "" {
		_, _ = os.Stdout.WriteString(Standby().String() + "\n")
		return
	}
	if out, err := exec.CommandContext(t.Context(), "unshare", "--time", "true").CombinedOutput(); err != nil {
		t.Skipf("no time namespace can be made: %v: %s", err, out)
	}
	standbyWith := func(offset string) time.Duration {
		cmd := exec.CommandContext(t.Context(), "unshare", "--time", "--fork", "--boottime", offset, os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), variable+"=1")
		out, err := cmd.CombinedOutput()
		line, _, _ := strings.Cut(string(out), "\n")
		standby, parseErr := time.ParseDuration(line)
		if err != nil || parseErr != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return standby
	}
	if got := standbyWith("7200") - standbyWith("0"); got.Round(time.Minute) != 2*time.Hour {
		t.Errorf("two hours of standby were measured as %v", got)
	}
}
