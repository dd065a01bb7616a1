//go:build netns && linux

package netns

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const roleVariable = "SECONDSCREEN_NETNS_ROLE"

// TestMain runs the tests or, in a host's process, plays its role.
func TestMain(m *testing.M) {
	role := os.Getenv(roleVariable)
	if role == "" {
		must(flag.Set("test.parallel", "32")) // they mostly wait
		var err error
		scratch, err = os.MkdirTemp("", "netns")
		must(err)
		defer os.RemoveAll(scratch)
		m.Run()
		return
	}
	if os.Getenv(deniedVariable) == "" { // else its parent has done this
		if up, err := netif.List(); err != nil || len(up) > 0 {
			log.Panicf("not in a new network namespace: %v, %v", up, err)
		}
		report("role", role)
	}
	if inner, ok := strings.CutSuffix(role, withoutNetlink); ok {
		playWithoutNetlink(inner)
		return
	}

	// The first command names the interfaces to start on. The end of input stops.
	commands := bufio.NewScanner(os.Stdin)
	if !commands.Scan() {
		return
	}
	network := discovery.Network{Interfaces: strings.Fields(commands.Text())}
	if os.Getenv(deniedVariable) != "" {
		network = suppliedNetwork(commands.Text())
	}
	switch role {
	case "tv":
		playTV(network, commands)
	case "guide tv":
		playGuideTV(network, commands)
	case "guide phone":
		playGuidePhone(network, commands)
	case "server", "client", "pinging server", "pinging client":
		playSocket(role, commands)
	case "resuming phone":
		playResumingPhone(network, commands)
	case "phone":
		ctx, stop := context.WithCancel(context.Background())
		go func() {
			commands.Scan()
			stop()
		}()
		playPhone(ctx, network)
	}
	must(goleak.Find())
}

// report tells the test a fact.
func report(name string, value any) { fmt.Printf("%s=%v\n", name, value) }

func must(err error) {
	if err != nil {
		log.Panic(err)
	}
}
