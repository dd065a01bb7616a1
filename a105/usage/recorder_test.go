package usage

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/internal/store"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

const one, two = "http://one.example/u", "http://two.example/u"

// A rig is a recorder in simulated time, with servers that need no network.
type rig struct {
	*Recorder
	t   *testing.T
	cfg RecorderConfig

	lock   sync.Mutex
	status int // 0 never answers
	got    []string
}

func simulate(t *testing.T, cfg RecorderConfig, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, cfg: cfg, status: 200}
		r.cfg.HTTPClient = &http.Client{Transport: r}
		if cfg.Store == nil {
			r.cfg.Store = store.Memory()
		}
		r.open()
		test(t, r)
	})
}

func (r *rig) open() {
	recorder, err := NewRecorder(r.cfg)
	must(r.t, err)
	r.t.Cleanup(func() { recorder.Close() })
	r.Recorder = recorder
}

func (r *rig) RoundTrip(req *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(req.Body)
	r.lock.Lock()
	status := r.status
	r.got = append(r.got, req.Method+" "+req.URL.String()+" "+string(body))
	r.lock.Unlock()
	if status == 0 {
		<-req.Context().Done()
		return nil, req.Context().Err()
	}
	return &http.Response{StatusCode: status, Header: http.Header{"Location": {two}}, Body: http.NoBody}, nil
}

func (r *rig) answer(status int) {
	r.lock.Lock()
	defer r.lock.Unlock()
	r.status = status
}

// requests returns those made since it was last called.
func (r *rig) requests() (got []string) {
	synctest.Wait()
	r.lock.Lock()
	defer r.lock.Unlock()
	got, r.got = r.got, nil
	return got
}

func (r *rig) want(bodies ...string) {
	r.t.Helper()
	if got := r.requests(); !slices.EqualFunc(got, bodies, strings.Contains) {
		r.t.Errorf("got %q, want %q", got, bodies)
	}
}

func (r *rig) flush(bodies ...string) {
	r.t.Helper()
	must(r.t, r.Report(r.t.Context()))
	r.want(bodies...)
}

func (r *rig) watch(service Service, url string, d time.Duration) *Session {
	s, err := r.Start(service)
	must(r.t, err)
	must(r.t, s.SetServer(url))
	time.Sleep(d)
	return s
}

func times(start, end string) string {
	return `startTime="2000-01-01T00:` + start + `Z" endTime="2000-01-01T00:` + end + `Z"`
}

func TestShortIntervalsAreLeftOut(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		s := r.watch(Service{Channel: a105.Channel{Major: 7, Minor: 1}}, one, 0)
		must(t, errors.Join(s.Begin("brief"), s.Begin("quiz")))
		time.Sleep(5*time.Second - 1)
		must(t, s.End("brief"))
		time.Sleep(time.Nanosecond)
		must(t, errors.Join(s.End("quiz"), s.Begin("poll")))
		time.Sleep(5 * time.Second)
		must(t, errors.Join(s.Stop(), s.Stop()))
		s = r.watch(Service{NRT: true, ServiceID: 9}, one, 9*time.Second)
		must(t, s.Begin("clip"))
		time.Sleep(time.Second)
		must(t, s.Stop())
		must(t, r.watch(Service{}, one, 10*time.Second-1).Stop())
		r.flush("PUT " + one + " " + head + `<AVChannel channelNum="0701" serviceType="2">` +
			`<ViewInterval ` + times("00:00", "00:10") + ` usageType="1" timeShift="0">` +
			`<DOInterval doId="quiz" ` + times("00:00", "00:05") + `/><DOInterval doId="poll" ` + times("00:05", "00:10") +
			`/></ViewInterval></AVChannel><NRTService serviceID="0009"><NRTInterval ` + times("00:10", "00:20") +
			`><NRTItem contentItemId="clip" ` + times("00:19", "00:20") + `/></NRTInterval></NRTService></CDM>`)
	})
}

func TestReportsWeekly(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		start := time.Now()
		must(t, r.watch(Service{}, one, time.Hour).Stop())
		must(t, r.watch(Service{}, two, time.Hour).Stop())
		time.Sleep(week - 2*time.Hour - time.Minute)
		r.want()
		time.Sleep(time.Minute)
		r.want(one)
		must(t, r.Close())
		r.open()
		if got := r.LastReport(one); !got.Equal(start.Add(week)) || !r.LastReport(two).IsZero() {
			t.Errorf("last report at %v", got)
		}
		time.Sleep(time.Hour)
		r.want(two)
	})
}

func TestFullStorage(t *testing.T) {
	simulate(t, RecorderConfig{Capacity: 1800}, func(t *testing.T, r *rig) { // ten records
		r.answer(500)
		for n := 1; n <= 11; n++ {
			err := r.watch(Service{}, one, minStay).Stop()
			if sent := len(r.requests()) > 0; errors.Is(err, ErrFull) != (n == 11) || n <= 9 && sent != (n == 9) {
				t.Errorf("record %d: %v, sent %v", n, err, sent)
			}
		}
		r.answer(200)
		time.Sleep(time.Hour)
		if got := r.requests(); len(got) != 1 || strings.Count(got[0], "<ViewInterval") != 10 {
			t.Errorf("got %q", got)
		}
	})
}

func TestFailedReportIsSentAgain(t *testing.T) {
	for _, status := range []int{0, 302, 404, 500} {
		var log bytes.Buffer
		simulate(t, RecorderConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(t *testing.T, r *rig) {
			must(t, r.watch(Service{}, one, minStay).Stop())
			r.answer(status)
			if r.Report(t.Context()) == nil {
				t.Errorf("status %d acknowledged a report", status)
			}
			first := r.requests()[0]
			time.Sleep(10 * time.Minute)
			r.requests()
			r.answer(204)
			time.Sleep(2 * time.Hour)
			r.want(first)
			r.flush()
		})
		if log.Len() == 0 || strings.Contains(log.String(), "one.example") {
			t.Errorf("logged %q", &log)
		}
	}
}

func TestCorrectedAddress(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		must(t, r.watch(Service{}, one+"typo", minStay).Stop())
		r.answer(404)
		if r.Report(t.Context()) == nil {
			t.Error("the report did not fail")
		}
		r.want("typo")
		r.answer(200)
		r.watch(Service{}, two, 0) // another provider's
		r.watch(Service{}, one, 0)
		r.flush(one + " ")
	})
}

func TestOptOut(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		must(t, r.watch(Service{}, one, minStay).Stop())
		must(t, r.watch(Service{Provider: "Two"}, two, minStay).Stop())
		s := r.watch(Service{}, "http://ONE.example./u", minStay)
		must(t, r.SetOptOut("one.example", true))
		time.Sleep(minStay)
		if data, _ := r.cfg.Store.Load(recordsName); bytes.Contains(data, []byte(`"provider":"one.example"`)) {
			t.Errorf("still stored: %s", data)
		}
		r.flush(two)
		must(t, r.SetOptOut("one.example", false))
		time.Sleep(minStay)
		must(t, s.Stop())
		r.flush(`serviceType="2"><ViewInterval ` + times("00:40", "00:50"))

		must(t, r.watch(Service{}, one, minStay).Stop())
		r.answer(0)
		result := make(chan error)
		go func() { result <- r.Report(t.Context()) }()
		r.want(one)
		must(t, r.SetOptOut("one.example", true))
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("the report in progress gave %v", err)
		}

		must(t, r.Close())
		r.open()
		must(t, r.watch(Service{}, one, minStay).Stop())
		r.flush()
		if got := r.Providers(); !slices.Equal(got, []Provider{{"Two", false}, {"one.example", true}}) {
			t.Errorf("got %v", got)
		}
	})
}

func TestLongSessionIsSavedAndCut(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		r.watch(Service{}, one, 7*time.Minute)
		saved, err := r.cfg.Store.Load(recordsName)
		must(t, err)
		time.Sleep(24 * time.Hour)
		r.flush(`endTime="2000-01-02T00:00:00Z"`)
		must(t, r.Close())
		must(t, r.cfg.Store.Save(recordsName, saved)) // as if power had failed then
		r.open()
		r.flush(times("00:00", "05:00"))
	})
}

func TestLimitsAndBadInput(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		s := r.watch(Service{}, one, 0)
		_, err := r.Start(Service{Display: 5})
		for i, err := range []error{err, s.SetServer("ftp://one.example"), s.Begin(" \x00"),
			s.Begin(strings.Repeat("x", maxText+1)), r.SetOptOut("", true)} {
			if err == nil {
				t.Errorf("bad input %d was accepted", i)
			}
		}
		for i := range maxItems {
			must(t, s.Begin(strconv.Itoa(i)))
		}
		for range maxSessions - 1 {
			r.watch(Service{}, two, 0)
		}
		if _, err := r.Start(Service{}); !errors.Is(err, ErrFull) || !errors.Is(s.Begin("more"), ErrFull) {
			t.Errorf("past the limits: %v", err)
		}
		time.Sleep(minStay)
		must(t, s.Stop())
		must(t, r.watch(Service{}, one, minStay).Stop())
		r.flush(`doId="4095"`, times("00:10", "00:20")) // too much for one CDM
		must(t, errors.Join(r.Close(), r.Close(), s.Stop()))
		_, err = r.Start(Service{})
		for _, err := range []error{err, s.Begin("a"), r.Report(t.Context()), r.SetOptOut("a", true)} {
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("after Close: %v", err)
			}
		}
	})
}

func TestFollowsTheEngine(t *testing.T) {
	simulate(t, RecorderConfig{}, func(t *testing.T, r *rig) {
		engine := a105.New(a105.Config{Offline: true})
		events, done := engine.Events(t.Context()), make(chan error)
		go func() { done <- r.Follow(events, func(a105.Channel) Service { return Service{TimeShift: true} }) }()
		table, err := tpt.Parse([]byte(`<TPT id="tv.example/a" tptVersion="1"><TDO appID="1">
			<URL>http://tv.example/a.html</URL><Event eventID="2" action="exec"/></TDO></TPT>`))
		must(t, errors.Join(err, engine.Tune(a105.Channel{Major: 7, Minor: 1}), engine.LoadTPT(table)))
		for _, c := range []caption.Command{
			{ID: caption.TDOTrigger, Data: []byte("tv.example/a?e=1.2")},
			{ID: caption.UsageServer, Data: []byte(one)},
			{ID: caption.DirectTrigger, Data: []byte("tv.example/b?m=1&c=show")},
		} {
			must(t, engine.Command(c))
			time.Sleep(minStay)
		}
		must(t, engine.Tune(a105.Channel{Major: 8, Minor: 1})) // names no server
		time.Sleep(minStay)
		must(t, errors.Join(engine.Close(), <-done))
		r.flush(`"0701" serviceType="2"><ViewInterval ` + times("00:00", "00:30") + ` usageType="1" timeShift="1">` +
			`<DOInterval doId="tv.example/a#1" ` + times("00:00", "00:20") + `/><DOInterval doId="show" ` +
			times("00:20", "00:30") + `/></ViewInterval></AVChannel></CDM>`)
	})
}

// seed gives a recorder a record without waiting for it.
func seed(r *Recorder, url string, n int) error {
	s, err := r.Start(Service{NRT: true, ServiceID: uint16(n)})
	if err != nil {
		return err
	}
	r.mu.Lock()
	s.start = s.start.Add(-minStay)
	r.mu.Unlock()
	return errors.Join(s.SetServer(url), s.Stop())
}

func TestDefaultClientIsGuarded(t *testing.T) {
	server := httptest.NewServer(NewCollector(func(*http.Request, *Message) error { return nil }))
	defer server.Close()
	for want, allow := range map[error]func(netip.Addr) bool{ErrRefused: nil, nil: netip.Addr.IsLoopback} {
		r, err := NewRecorder(RecorderConfig{AllowAddr: allow})
		must(t, err)
		must(t, seed(r, server.URL, 1))
		if err := r.Report(t.Context()); !errors.Is(err, want) || r.LastReport(server.URL).IsZero() != (want != nil) {
			t.Errorf("got %v, want %v", err, want)
		}
		must(t, r.Close())
	}
}
