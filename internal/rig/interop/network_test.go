//go:build interop

package interop

import (
	"os"
	"os/exec"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
)

// examplesVariable gives the folder of built examples to a test that
// inOwnNetwork has started again.
const examplesVariable = "SECONDSCREEN_INTEROP_EXAMPLES"

// inOwnNetwork runs the calling test again in a new network namespace, where it
// calls body. There the test may add interfaces, and sees no other's packets.
func inOwnNetwork(t *testing.T, body func()) {
	t.Helper()
	if os.Getenv(examplesVariable) != "" {
		ip(t, "link", "set", "lo", "up")
		body()
		return
	}
	cmd := exec.Command("unshare", "--net", os.Args[0], "-test.v", "-test.timeout=2m", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), examplesVariable+"="+examples)
	cmd.Stdout, cmd.Stderr = t.Output(), t.Output()
	if err := cmd.Run(); err != nil {
		t.Fatal(err)
	}
}

// addLAN adds an interface for peers that refuse loopback. Both ends of its
// link are in this namespace, so nothing leaves. Call it within inOwnNetwork.
func addLAN(t *testing.T) discovery.Network {
	t.Helper()
	ip(t, "link", "add", "name", "lan0", "type", "veth", "peer", "name", "lan1")
	for _, end := range []string{"lan0", "lan1"} {
		// A new IPv6 address cannot be bound for its first seconds, so have none.
		// This fails on a kernel without IPv6, where it is not needed.
		_ = exec.Command("ip", "link", "set", "dev", end, "addrgenmode", "none").Run()
		ip(t, "link", "set", "dev", end, "up")
	}
	ip(t, "address", "add", "192.168.77.1/24", "dev", "lan0")
	ip(t, "route", "add", "224.0.0.0/4", "dev", "lan0")
	return discovery.Network{Interfaces: []string{"lan0"}}
}

func ip(t *testing.T, args ...string) {
	t.Helper()
	if out, err := exec.Command("ip", args...).CombinedOutput(); err != nil {
		t.Fatalf("ip %v: %v\n%s", args, err, out)
	}
}
