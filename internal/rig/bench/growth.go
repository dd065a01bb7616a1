package main

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/esg"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func init() {
	register(
		growth("tpt", "events of a TPT that is parsed, validated and indexed", 1000, tptJob),
		growth("aeat", "alerts of an AEAT that is parsed, validated and tracked", 100, aeatJob),
		growth("activations", "activations of an AMT that is parsed, loaded and fired", 1000, activationsJob),
		growth("guide", "guide fragments that are loaded, listed and asked what is on", 1000, guideJob),
		growth("guide-pd", "guide fragments given to a PD in one call", 1000, pdGuideJob(0)),
		growth("guide-pd-singly", "guide fragments given to a PD one call each", 50, pdGuideJob(1)),
	)
}

// A job does a piece of work once and returns what a program would then hold.
// If that is an io.Closer, it is closed once it has been weighed.
type job func(context.Context) (held any, err error)

// growth compares the cost of one item at the usual size and at ten times that.
// The small job runs ten times a round, so that both sides do the same work and
// hold as many items. Linear growth gives ratios of 1, and quadratic growth 10.
func growth(name, items string, usual int, prepare func(size int) job) benchmark {
	const slack = 1.5 // for sorting, caches, and the steps in which maps and slices grow
	sized := func(name string, size int) contender {
		return contender{name, func() (round, func(), error) {
			do := prepare(size)
			return func() (figures, error) { return weighJobs(do, 10*usual/size, size) }, nil, nil
		}}
	}
	b := benchmark{
		name:       "growth/" + name,
		about:      fmt.Sprintf("for each of %d or %d %s", usual, 10*usual, items),
		rounds:     5,
		contenders: []contender{sized("usual", usual), sized("tenfold", 10*usual)},
	}
	for _, unit := range []string{"µs", "B allocated", "B held"} {
		b.targets = append(b.targets, within("tenfold", unit, slack, "usual"))
	}
	return b
}

// weighJobs does a job of size items some times, and gives the cost of one item.
func weighJobs(do job, times, size int) (f figures, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	held := make([]any, times)
	defer func() {
		for _, h := range held {
			if closer, ok := h.(io.Closer); ok {
				err = errors.Join(err, closer.Close())
			}
		}
	}()
	var before, after runtime.MemStats
	heap := liveHeap()
	runtime.ReadMemStats(&before)
	f, err = measure(times*size, func() (err error) {
		for i := 0; i < times && err == nil; i++ {
			held[i], err = do(ctx)
		}
		return err
	})
	runtime.ReadMemStats(&after)
	f["B allocated"] = float64(after.TotalAlloc-before.TotalAlloc) / float64(times*size)
	f["B held"] = (liveHeap() - heap) / float64(times*size)
	return f, err
}

func tptJob(events int) job {
	doc := sampleTPT(events)
	return func(context.Context) (any, error) {
		table, err := tpt.Parse(doc)
		if err != nil {
			return nil, err
		}
		return table.Index(), table.Validate()
	}
}

func aeatJob(alerts int) job {
	doc := sampleAEAT(alerts)
	now := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	return func(context.Context) (any, error) {
		table, err := aeat.Parse(doc)
		if err != nil {
			return nil, err
		}
		tracker := new(aeat.Tracker)
		err = errors.Join(table.Validate(), tracker.Add(table, now))
		return tracker, checkRead(err, len(tracker.Active(now)) == alerts)
	}
}

// activationsJob joins a segment late, so that all of its activations are due.
func activationsJob(n int) job {
	tptDoc := sampleTPT(eventsPerApp)
	amtDoc := []byte(xml.Header + `<AMT segmentId="` + sampleSegment + `">`)
	for i := range n {
		amtDoc = fmt.Appendf(amtDoc, `<Activation targetTDO="1" targetEvent="%d" targetData="1" startTime="%d"/>`, i%eventsPerApp+1, 100*i)
	}
	amtDoc = append(amtDoc, "</AMT>"...)
	timeBase := trigger.Trigger{Locator: sampleSegment, MediaTime: time.Hour, HasMediaTime: true}

	return func(ctx context.Context) (any, error) {
		table, tptErr := tpt.Parse(tptDoc)
		amt, amtErr := tpt.ParseAMT(amtDoc)
		engine := a105.New(a105.Config{Offline: true})
		events := engine.Events(ctx)
		defer events.Close()
		if err := errors.Join(tptErr, amtErr, engine.LoadTPT(table), engine.LoadAMT(amt), engine.Trigger(timeBase)); err != nil {
			return engine, err
		}
		for fired := 0; fired < n; {
			event, err := events.Next(ctx)
			if err != nil {
				return engine, fmt.Errorf("after %d activations: %w", fired, err)
			}
			if _, ok := event.(a105.Activation); ok {
				fired++
			}
		}
		return engine, nil
	}
}

// sampleGuide returns n fragments, a multiple of 50: each service has a schedule
// of 48 half-hour programs, from the start of 2026.
func sampleGuide(n int) (fragments [][]byte) {
	const programs, ntp2026 = 48, int64(3976214400)
	for s := range n / (programs + 2) {
		fragments = append(fragments, fmt.Appendf(nil,
			`<Service id="s%[1]d" version="1" globalServiceID="tag:example.com,2026:%[1]d"><Name text="Channel %[1]d"/></Service>`, s))
		schedule := fmt.Appendf(nil, `<Schedule id="day%[1]d" version="1"><ServiceReference idRef="s%[1]d"/>`, s)
		for p := range int64(programs) {
			fragments = append(fragments, fmt.Appendf(nil,
				`<Content id="c%d-%d" version="1"><Name xml:lang="en" text="Evening News"/><Description xml:lang="en" text="The day's events, and the weather."/></Content>`, s, p))
			schedule = fmt.Appendf(schedule,
				`<ContentReference idRef="c%d-%d"><PresentationWindow startTime="%d" duration="1800"/></ContentReference>`, s, p, ntp2026+1800*p)
		}
		fragments = append(fragments, append(schedule, "</Schedule>"...))
	}
	return fragments
}

func guideJob(n int) job {
	fragments := sampleGuide(n)
	return func(context.Context) (any, error) {
		guide := new(esg.Guide)
		for _, f := range fragments {
			if err := guide.Load(f); err != nil {
				return nil, err
			}
		}
		now, _ := guide.NowNext("tag:example.com,2026:0", time.Date(2026, 1, 1, 18, 0, 0, 0, time.UTC))
		return guide, checkRead(nil, now != nil && len(guide.Fragments()) == n)
	}
}

// pdGuideJob gives a PD batch fragments a call, or all at once if batch is 0.
func pdGuideJob(batch int) func(int) job {
	return func(n int) job {
		fragments := sampleGuide(n)
		return func(context.Context) (any, error) {
			tv, err := pd.New(pd.Config{})
			if err != nil {
				return nil, err
			}
			tv.SetService("tag:example.com,2026:0")
			for some := range slices.Chunk(fragments, cmp.Or(batch, n)) {
				if err := tv.LoadGuide(some...); err != nil {
					return tv, err
				}
			}
			return tv, checkRead(nil, len(tv.Guide().Fragments()) == n)
		}
	}
}
