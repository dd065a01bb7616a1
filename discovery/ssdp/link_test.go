package ssdp_test

import (
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

func TestAbsentInterfaceIsLoggedOncePerAbsence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		machine := new(memnet.LAN).Add(netip.MustParsePrefix("192.0.2.1/24"))
		node, err := ssdp.Listen(ssdp.Config{
			Interfaces: []string{"lan0", "lna0"}, Stack: machine.Start(), Logger: slog.New(slog.NewTextHandler(&log, nil)),
		})
		if err != nil {
			t.Fatal(err)
		}
		for _, up := range []bool{false, true, false} {
			machine.SetLink(up)
			time.Sleep(time.Minute)
		}
		node.Close()
		for line, want := range map[string]int{
			`\"lna0\" is absent or down (working: lan0)`: 1,
			`interface=lna0`: 1,
			`\"lan0\" is absent or down (working: none)`: 2,
		} {
			if got := strings.Count(log.String(), line); got != want {
				t.Errorf("%s is logged %d times, want %d:\n%s", line, got, want, &log)
			}
		}
	})
}
