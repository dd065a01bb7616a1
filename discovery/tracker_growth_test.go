package discovery

import (
	"runtime"
	"strconv"
	"testing"
)

func TestFindingOneMoreDeviceIsLinear(t *testing.T) {
	var bytes [2][2]uint64 // allocated for each device: by size, and then first or repeated
	for i, n := range []int{50, 500} {
		withWatcher(t, func(w *watcher) {
			w.set(hostA, tvPage)
			for pass := range 2 {
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				for id := range n {
					w.hear(Found, service(strconv.Itoa(id), hostA, "1"))
				}
				runtime.ReadMemStats(&after)
				bytes[i][pass] = (after.TotalAlloc - before.TotalAlloc) / uint64(n)
			}
			if len(w.got) != n {
				w.t.Errorf("%d events for %d devices", len(w.got), n)
			}
		})
	}
	t.Logf("bytes for each: %d, and at ten times the size %d", bytes[0], bytes[1])
	for pass := range 2 {
		// The 64 bytes are for what the runtime allocates meanwhile.
		if bytes[1][pass] > bytes[0][pass]*3/2+64 {
			t.Errorf("pass %d: a device costs more than 1.5 times as much", pass+1)
		}
	}
}
