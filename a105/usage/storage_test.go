package usage

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/internal/store"
)

func TestKilledWhileRecording(t *testing.T) {
	open := func(dir string) *Recorder {
		r, err := NewRecorder(RecorderConfig{Store: DirStore(dir), Capacity: 1 << 30})
		must(t, err)
		return r
	}
	storetest.Kill(t, func(dir string) func(int) error {
		r := open(dir)
		return func(n int) error { return errors.Join(seed(r, one, n), r.SetOptOut(strconv.Itoa(n), true)) }
	}, func(dir string, acknowledged int) {
		r := open(dir)
		must(t, r.Close())
		for n := 1; n <= acknowledged; n++ {
			if len(r.records) < n || int(r.records[n-1].Number) != n || !r.optOut[strconv.Itoa(n)] {
				t.Fatalf("write %d of %d is lost", n, acknowledged)
			}
		}
	})
}

func TestOpensVersion1(t *testing.T) {
	s := store.Memory()
	for name, file := range map[string]string{choicesName: "choices-v1.json", recordsName: "records-v1.json"} {
		data, err := os.ReadFile(filepath.Join("testdata", file))
		must(t, errors.Join(err, s.Save(name, data)))
	}
	simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
		if !slices.Equal(r.Providers(), []Provider{{"one.example", false}, {"two.example", true}}) || r.LastReport(one).Year() != 1999 {
			t.Errorf("got %v, %v", r.Providers(), r.LastReport(one))
		}
		r.flush(`"0701" serviceType="2"><ViewInterval ` + times("00:00", "30:00") + ` usageType="3" timeShift="1">` +
			`<DOInterval doId="quiz" ` + times("01:00", "02:00") + `/></ViewInterval></AVChannel><NRTService serviceID="0009">`)
	})
}

func TestDamagedStore(t *testing.T) {
	for _, c := range []struct {
		save        func(Store) error
		first, then error
	}{
		{func(s Store) error { return s.Save(choicesName, []byte("{")) }, ErrDamaged, nil},
		{func(s Store) error { return store.SaveJSON(s, recordsName, 1, recordsDoc{Records: []*record{nil}}) }, nil, nil},
		{func(s Store) error { return store.SaveJSON(s, recordsName, 1, recordsDoc{Records: []*record{{}}}) }, nil, nil},
		{func(s Store) error { return store.SaveJSON(s, recordsName, recordsVersion+1, 0) }, ErrNewer, ErrNewer},
		{func(s Store) error { return store.SaveJSON(s, choicesName, 2, 0) }, ErrNewer, ErrNewer},
	} {
		s := store.Memory()
		must(t, c.save(s))
		for _, want := range []error{c.first, c.then} {
			r, err := NewRecorder(RecorderConfig{Store: s})
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
			if err == nil {
				must(t, r.Close())
			}
		}
	}
}

type failingStore struct {
	Store
	failing atomic.Bool
}

func (s *failingStore) Save(name string, data []byte) error {
	if s.failing.Load() {
		return os.ErrPermission
	}
	return s.Store.Save(name, data)
}

func TestFailedSaveIsTriedAgain(t *testing.T) {
	s := &failingStore{Store: store.Memory()}
	s.failing.Store(true)
	simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
		if err := r.SetOptOut("a", true); !errors.Is(err, os.ErrPermission) {
			t.Errorf("got %v", err)
		}
		s.failing.Store(false)
		time.Sleep(time.Minute + time.Second)
		if r.open(); !slices.Equal(r.Providers(), []Provider{{"a", true}}) {
			t.Errorf("got %v", r.Providers())
		}
	})
}

func TestOptOutsOutliveTheProviderLimit(t *testing.T) {
	choices, doc := choicesDoc{map[string]bool{"refused": true}}, recordsDoc{Servers: map[string]*server{}}
	for i := range maxProviders {
		choices.OptOut[strconv.Itoa(i)] = false
		doc.Servers[strconv.Itoa(i)] = &server{Reported: time.Now()}
	}
	s := store.Memory()
	must(t, errors.Join(store.SaveJSON(s, choicesName, 1, choices), store.SaveJSON(s, recordsName, 1, doc)))
	simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
		must(t, r.watch(Service{}, one, minStay).Stop())
		if got := r.Providers(); !slices.Equal(got, []Provider{{"one.example", false}, {"refused", true}}) || !r.LastReport("0").IsZero() {
			t.Errorf("%d providers are listed, and an idle server has %v", len(got), r.LastReport("0"))
		}
	})
}

func TestDamagedRecordsKeepTheChoices(t *testing.T) {
	s := store.Memory()
	must(t, errors.Join(s.Save(recordsName, []byte("{")), store.SaveJSON(s, choicesName, 1, choicesDoc{map[string]bool{"a": true}})))
	var log strings.Builder
	simulate(t, RecorderConfig{Store: s, Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(t *testing.T, r *rig) {
		aside, _ := s.Load(recordsName + ".damaged-1")
		if !slices.Equal(r.Providers(), []Provider{{"a", true}}) || string(aside) != "{" || !strings.Contains(log.String(), "damaged") {
			t.Errorf("providers %v, set aside %q, logged %q", r.Providers(), aside, &log)
		}
	})
}

func TestDeadServerGivesWay(t *testing.T) {
	simulate(t, RecorderConfig{Capacity: 1800}, func(t *testing.T, r *rig) { // ten records
		r.answer(500)
		for range 10 {
			must(t, r.watch(Service{}, one, minStay).Stop())
		}
		for range 8 {
			if err := r.watch(Service{}, two, minStay).Stop(); !errors.Is(err, ErrFull) {
				t.Errorf("a record was lost with %v", err)
			}
		}
		r.requests()
		r.answer(200)
		must(t, r.Report(t.Context()))
		got := r.requests()
		if len(got) != 2 || strings.Count(got[0], "<ViewInterval") != 5 || strings.Count(got[1], "<ViewInterval") != 5 ||
			!strings.Contains(got[0], times("01:30", "01:40")) {
			t.Errorf("got %q, want the first server's latest five and five for the second", got)
		}
	})
}
