package usage

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
)

// record watches n times for a server, and allows for full storage.
func (r *rig) record(url string, n int) {
	for range n {
		if err := r.watch(Service{}, url, minStay).Stop(); err != nil && !errors.Is(err, ErrFull) {
			r.t.Fatal(err)
		}
	}
}

// wantViews reports everything, and checks how many views have been sent.
func (r *rig) wantViews(want int) string {
	r.t.Helper()
	r.answer(200)
	must(r.t, r.Report(r.t.Context()))
	sent := strings.Join(r.requests(), "\n")
	if got := strings.Count(sent, "<ViewInterval"); got != want {
		r.t.Errorf("reported %d views, want %d", got, want)
	}
	return sent
}

// restart opens the store as it is after loss of power.
func (r *rig) restart(s *storetest.Watched) {
	s.LosePowerAfter(0)
	_ = r.Close() // It cannot save.
	s.LosePowerAfter(-1)
	r.open()
}

func TestVersion1RecordsMigrate(t *testing.T) {
	s := storetest.Watch(t)
	data, err := os.ReadFile("testdata/records-v1.json")
	must(t, errors.Join(err, s.Save(recordsName, data)))
	simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
		r.record(one, 70)
		r.restart(s)
		if r.LastReport(one).Year() != 1999 || s.Find(`"version":2`) == nil {
			t.Errorf("the last report was at %v; version 2 is in %q", r.LastReport(one), s.Find(`"version":2`))
		}
		if sent := r.wantViews(71); !strings.Contains(sent, `doId="quiz"`) || strings.Count(sent, "<NRTInterval") != 2 {
			t.Errorf("sent %s", sent)
		}
		if left := s.Find(`"provider"`); left != nil {
			t.Errorf("acknowledged records are left in %q", left)
		}
	})
}

func TestOpensVersion2(t *testing.T) {
	simulate(t, RecorderConfig{Store: storetest.Watch(t, "testdata/v2/*")}, func(_ *testing.T, r *rig) {
		r.wantViews(31) // the last from a session that was open
	})
}

func TestOpenSessionIsRecordedOnceAfterTwoLossesOfPower(t *testing.T) {
	s := storetest.Watch(t)
	simulate(t, RecorderConfig{Store: s}, func(_ *testing.T, r *rig) {
		r.record(one, 30)
		r.watch(Service{}, one, 11*time.Minute)
		r.restart(s)
		r.record(one, 1)
		r.restart(s)
		r.wantViews(32)
	})
}

func TestDroppedRecordsStayDropped(t *testing.T) {
	s := storetest.Watch(t)
	simulate(t, RecorderConfig{Store: s, Capacity: 18000}, func(_ *testing.T, r *rig) {
		r.answer(500)
		r.record(one, 110)
		r.record(two, 10)
		r.mu.Lock()
		held := len(r.records)
		r.mu.Unlock()
		r.restart(s)
		r.requests()
		r.wantViews(held)
	})
}

func TestInterruptedOptOutErasesEveryPage(t *testing.T) {
	for writes, finished := 1, false; !finished; writes++ { // The first write is the choice.
		s := storetest.Watch(t)
		simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
			const trace = `"provider":"one.example"`
			for range 40 {
				r.record(one, 1)
				r.record(two, 1)
			}
			if len(s.Find(trace)) < 3 {
				t.Fatalf("the records are only in %q", s.Find(trace))
			}
			s.LosePowerAfter(writes)
			finished = r.SetOptOut("one.example", true) == nil
			if finished {
				s.LosePowerAfter(-1)
			} else {
				r.restart(s)
				time.Sleep(time.Minute + time.Second)
			}
			if left := s.Find(trace); left != nil {
				t.Errorf("after %d writes, records are left in %q", writes, left)
			}
			r.wantViews(40)
		})
	}
}
