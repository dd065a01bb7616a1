//go:build !race

package pd_test

import (
	"context"
	"fmt"
	"io"
	"testing"

	"github.com/secondscreen/secondscreen/a338/pd"
)

// alertAllocations returns what it takes to get an alert to n companions, the
// allocations of their reading included.
func alertAllocations(t *testing.T, n int) float64 {
	tv := startTV(t, pd.Config{})
	phones := make([]*phone, n)
	for i := range phones {
		phones[i] = tv.connect()
		phones[i].send(request("org.atsc.subscribe", `{"msgType":["alertingChange"]}`))
		phones[i].read()
	}
	serial := 0
	return testing.AllocsPerRun(20, func() {
		serial++
		must(t, tv.PublishAlerts(fmt.Appendf(nil, `<AEAT><AEA aeaId="%d"/></AEAT>`, serial)))
		for _, p := range phones {
			_, r, err := p.conn.Reader(context.Background()) // a cancellable one would allocate
			must(t, err)
			_, err = io.Copy(io.Discard, r)
			must(t, err)
		}
	})
}

func TestAlertAllocationsForEachCompanion(t *testing.T) {
	each := (alertAllocations(t, 51) - alertAllocations(t, 1)) / 50
	if t.Logf("%v allocations", each); each > 4 {
		t.Error("want at most 4")
	}
}
