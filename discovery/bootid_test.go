package discovery_test

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/store"
)

func TestBootIDRisesWhateverTheClock(t *testing.T) {
	kept, last := store.Memory(), uint64(0)
	for _, year := range []int{2000, 2000, 2026, 2000, 2000, 2040} {
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(time.Date(year, 1, 1, 0, 0, 9, 0, time.UTC)))
			r := newHostRig(t, discovery.HostConfig{Store: kept})
			must(r.join("tv", offerOf("tv")))
			r.ok(r.Start())
			phone := must(ssdp.Listen(ssdp.Config{Stack: r.phone}))
			defer phone.Close()
			found := must(must(phone.Search(t.Context(), ssdp.RootDevice)).Next(t.Context()))
			id := must(strconv.ParseUint(found.BootID, 10, 31))
			if id <= last {
				t.Errorf("a start in %d has the boot ID %d, after %d", year, id, last)
			}
			last = id
		})
	}
}
