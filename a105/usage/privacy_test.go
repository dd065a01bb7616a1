package usage

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/rig/storetest"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

// wantSent reports everything, and checks each server's views: "URL 00:00-30:00 ...".
func (r *rig) wantSent(want ...string) {
	r.t.Helper()
	r.requests()
	r.answer(200)
	must(r.t, r.Report(r.t.Context()))
	var got []string
	for _, request := range r.requests() {
		parts := strings.SplitN(request, " ", 3)
		m, err := Parse([]byte(parts[2]))
		must(r.t, err)
		line := parts[1]
		for _, v := range m.Channels[0].Views {
			line += v.Start.Format(" 04:05-") + v.End.Format("04:05")
			for _, app := range v.Apps {
				line += app.Start.Format("(04:05-") + app.End.Format("04:05)")
			}
		}
		got = append(got, line)
	}
	if strings.Join(got, "\n") != strings.Join(want, "\n") {
		r.t.Errorf("sent %q, want %q", got, want)
	}
}

// follow tunes an engine that the recorder follows. The function that it returns
// names a server in the captions, and watches for a while.
func (r *rig) follow(service Service) (engine *a105.Engine, under func(string, time.Duration)) {
	engine = a105.New(a105.Config{Offline: true})
	r.t.Cleanup(func() { engine.Close() })
	events, recorder := engine.Events(r.t.Context()), r.Recorder
	go func() { _ = recorder.Follow(events, func(a105.Channel) Service { return service }) }()
	must(r.t, engine.Tune(a105.Channel{Major: 7, Minor: 1}))
	return engine, func(url string, d time.Duration) {
		must(r.t, engine.Command(caption.Command{ID: caption.UsageServer, Data: []byte(url)}))
		time.Sleep(d)
		synctest.Wait()
	}
}

func TestEachServerGetsOnlyItsOwnTime(t *testing.T) {
	for _, service := range []Service{{}, {Provider: "Seven"}} {
		s := storetest.Watch(t)
		simulate(t, RecorderConfig{Store: s}, func(t *testing.T, r *rig) {
			session := r.watch(service, one, 0)
			must(t, session.Begin("quiz"))
			time.Sleep(20 * time.Minute)
			must(t, session.SetServer(one)) // a repeat
			time.Sleep(10 * time.Minute)
			must(t, session.SetServer(two))
			time.Sleep(15 * time.Second)
			must(t, errors.Join(session.End("quiz"), session.SetServer(one)))
			time.Sleep(6 * time.Minute)
			r.restart(s)
			r.wantSent(one+" 00:00-30:00(00:00-30:00) 30:15-35:00", two+" 30:00-30:15(30:00-30:15)")
		})
	}
}

func TestLateServerGetsNoTimeFromBefore(t *testing.T) {
	for wait, want := range map[time.Duration]string{time.Minute: " 00:00-01:15", 30 * time.Minute: " 30:00-30:15"} {
		simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
			engine, under := r.follow(Service{})
			time.Sleep(wait)
			under(two, 15*time.Second)
			must(t, engine.Tune(a105.Channel{}))
			r.wantSent(two + want)
		})
	}
}

func TestOutageGivesNoRecordsToAnAdvertiser(t *testing.T) {
	for _, c := range []struct {
		status     int
		advertiser string
		want       []string
	}{
		{503, two, []string{one + " 00:00-30:00", two + " 30:00-30:15"}},
		{404, two, []string{one + " 00:00-30:00", two + " 30:00-30:15"}},
		{503, one + "/ad", []string{one + " 00:00-30:00", one + "/ad 30:00-30:15"}},
		{404, one + "/corrected", []string{one + "/corrected 00:00-30:00 30:00-30:15"}},
	} {
		simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
			engine, under := r.follow(Service{Provider: "Seven"})
			under(one, 30*time.Minute)
			must(t, engine.Tune(a105.Channel{Major: 7, Minor: 1}))
			r.answer(c.status)
			synctest.Wait()
			if r.Report(t.Context()) == nil {
				t.Error("the report did not fail")
			}
			under(c.advertiser, 15*time.Second)
			must(t, engine.Tune(a105.Channel{}))
			r.wantSent(c.want...)
		})
	}
}

func TestApplicationCorrectsAProvidersHost(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		seven := Service{Provider: "Seven"}
		must(t, r.watch(seven, "http://typo.example/u", minStay).Stop())
		r.answer(503)
		if r.Report(t.Context()) == nil {
			t.Error("the report did not fail")
		}
		r.watch(seven, one, 0)
		r.wantSent(one + " 00:00-00:10")
	})
}

// wantNoTrace checks that no file of records in dir has the text.
func wantNoTrace(t *testing.T, dir, text string) {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "a105-usage-records*"))
	must(t, err)
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil || strings.Contains(string(data), text) {
			t.Errorf("%s has %.200s, %v", filepath.Base(file), data, err)
		}
	}
}

// A platformStore is a Store that the package knows only by its methods.
type platformStore struct{ Store }

func TestOptOutLeavesNothingOnDisk(t *testing.T) {
	for _, open := range []func(string) Store{DirStore, func(dir string) Store { return platformStore{DirStore(dir)} }} {
		dir := t.TempDir()
		leave := func(text string, names ...string) {
			for _, name := range names {
				must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
			}
		}
		leave(`{"records":[{"provider":"one.exa`, recordsName, recordsName+".damaged-1", "a105-usage-records-1.json", "a105-usage-records-2.json.tmp")
		leave("another's", "a105-links.json.damaged-1")
		simulate(t, RecorderConfig{Store: open(dir)}, func(t *testing.T, r *rig) {
			r.record(one, 2)
			r.record(two, 1)
			must(t, r.SetOptOut("one.example", true))
			wantNoTrace(t, dir, "one.exa")

			// An earlier release left these after an opt-out.
			must(t, r.Close())
			leave(`{"records":[{"provider":"one.example","ser`, recordsName+".damaged-1")
			leave(`{"records":[{"provider":"two.example","ser`, recordsName+".damaged-2")
			r.open()
			wantNoTrace(t, dir, "one.exa")
			for _, name := range []string{recordsName + ".damaged-2", "a105-links.json.damaged-1"} {
				if data, err := r.cfg.Store.Load(name); len(data) == 0 {
					t.Errorf("%s was erased: %v", name, err)
				}
			}
			r.wantSent(two + " 00:20-00:30")
		})
	}
}

func TestTimeWithNoServerGoesToNobody(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		f := follower{r: r.Recorder}
		must(t, f.take(a105.ChannelChange{}))
		for _, url := range []string{one, "", two, ""} {
			must(t, f.take(a105.ServiceURLs{Usage: url}))
			time.Sleep(20 * time.Second)
		}
		must(t, f.stop())
		r.wantSent(one+" 00:00-00:20", two+" 00:40-01:00")
	})
}
