package usage

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/systime"
)

func TestRecordsAreDatedOnceTheClockIsSet(t *testing.T) {
	s := storetest.Watch(t)
	simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
		r.record(two, 1) // in an earlier run, with a good clock
		must(t, r.Close())
		var set atomic.Bool
		var err error
		r.Recorder, err = newRecorder(r.cfg, systime.FakeClock(func() time.Time {
			if set.Load() {
				return time.Now()
			}
			return time.Now().AddDate(-30, 0, 0)
		}))
		must(t, err)
		r.want(two) // its week seemed to begin in the future
		brief := r.watch(Service{}, one, 0)
		must(t, brief.Begin("quiz"))
		time.Sleep(20 * time.Second)
		must(t, brief.Stop())
		open := r.watch(Service{}, one, 20*time.Second)
		set.Store(true)
		time.Sleep(2 * time.Minute)
		must(t, open.Stop())
		r.want() // A week has not passed.
		r.restart(s)
		r.flush(`<ViewInterval ` + times("00:10", "00:30") + ` usageType="1" timeShift="0"><DOInterval doId="quiz" ` +
			times("00:10", "00:30") + `/></ViewInterval><ViewInterval ` + times("00:30", "02:50"))
	})
}
