package launcher_test

import (
	"errors"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

func TestManagerRefusesASecondRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		network := discovery.Network{Stack: lan.Add(netip.MustParsePrefix("192.0.2.1/24")).Start()}
		m := launcher.NewManager(launcher.ManagerConfig{Network: network})
		results := make(chan error, 2)
		for range 2 {
			go func() { results <- m.Run(t.Context()) }()
		}
		synctest.Wait()
		if len(results) != 1 || <-results == nil {
			t.Error("both calls of Run were accepted")
		}
		if err := errors.Join(m.Close(), <-results); err != nil {
			t.Error(err)
		}
	})
}
