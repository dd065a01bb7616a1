// Package growth makes each "add one" call of the SDK as a receiver does: one
// item at a time, and then all of them again. Its tests hold the counts, and the
// benchmarks hold the times.
package growth

import (
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen"
	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/acr"
	"github.com/secondscreen/secondscreen/a105/links"
	"github.com/secondscreen/secondscreen/a105/pdi"
	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

// An Adder adds item i. Adding it again is a repeat.
type Adder func(i int) error

// A Case is one call. Open prepares for n items, and done releases what it made.
type Case struct {
	Name, Items string
	Usual       int // ten times this is within the call's limit
	Open        func(s secondscreen.Store, n int) (add Adder, done func() error, err error)
}

// Cases lists the calls.
var Cases = []Case{
	{"pdi-tables", "PDI tables", 100, pdiTables},
	{"pdi-answers", "PDI answers", 100, pdiAnswers},
	{"links", "links", 100, savedLinks},
	{"aeat-add", "tables of one alert, added", 100, alerts((*aeat.Tracker).Add, false)},
	{"aeat-replace", "tables of one alert, each replacing the last", 100, alerts((*aeat.Tracker).Replace, false)},
	{"aeat-updates", "updates of one alert", 100, alerts((*aeat.Tracker).Add, true)},
	{"acr-dynamic", "dynamic activations, each with a frame's record", 1000, acrDynamic},
	{"acr-static", "records of a segment that has as many activations", 1000, acrStatic},
	{"engine-triggers", "Activation Triggers that wait for their time", 500, engineTriggers},
	{"engine-tables", "TPTs, each of another segment", 100, engineTables},
	{"live", "triggers published to a live feed", 1000, liveFeed},
}

const locator = "xbc.example/show"

var epoch = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

func nothing() error { return nil }

func question(i int) pdi.Question {
	return pdi.Question{Kind: pdi.Boolean, ID: fmt.Sprintf("urn:example:q%05d", i), Prompts: []pdi.Prompt{{Text: "Do you follow football?"}}}
}

// Questionnaire returns table i, of one question.
func Questionnaire(i int) *pdi.Table {
	return &pdi.Table{ID: fmt.Sprintf("urn:example:t%05d", i), Time: epoch, Questions: []pdi.Question{question(i)}}
}

func pdiTables(s secondscreen.Store, _ int) (Adder, func() error, error) {
	p, err := pdi.NewProfile(pdi.ProfileConfig{Store: s})
	return func(i int) error { return p.AddTable(Questionnaire(i)) }, nothing, err
}

func pdiAnswers(s secondscreen.Store, n int) (Adder, func() error, error) {
	p, err := pdi.NewProfile(pdi.ProfileConfig{Store: s})
	if err != nil {
		return nil, nil, err
	}
	table := Questionnaire(0)
	for i := 1; i < n; i++ {
		table.Questions = append(table.Questions, question(i))
	}
	return func(i int) error {
		q := question(i)
		q.Answers = []pdi.Answer{{Bool: true, Time: epoch}}
		return p.Answer(q)
	}, nothing, p.AddTable(table)
}

func savedLinks(s secondscreen.Store, _ int) (Adder, func() error, error) {
	list, err := links.NewList(links.ListConfig{Store: s})
	return func(i int) error {
		uri := fmt.Sprintf("http://xbc.example/%05d", i)
		_, err := list.AddLink(uri, `<LinkMetadata url="`+uri+`" title="A recipe"/>`)
		return err
	}, nothing, err
}

func alerts(give func(*aeat.Tracker, *aeat.Table, time.Time) error, chain bool) func(secondscreen.Store, int) (Adder, func() error, error) {
	return func(secondscreen.Store, int) (Adder, func() error, error) {
		tracker, now := new(aeat.Tracker), epoch
		return func(i int) error {
			a := aeat.Alert{Issuer: "XBC", ID: fmt.Sprint("a", i), Type: aeat.TypeAlert}
			if chain && i > 0 {
				a.Type, a.RefID = aeat.TypeUpdate, fmt.Sprint("a", i-1)
			}
			now = now.Add(time.Second)
			return give(tracker, &aeat.Table{Alerts: []aeat.Alert{a}}, now)
		}, nothing, nil
	}
}

// activation returns a trigger for the ith minute.
func activation(event, i int) trigger.Trigger {
	return trigger.Trigger{
		Locator: locator,
		Event:   trigger.Event{AppID: 1, EventID: uint16(event)}, HasEvent: true,
		EventTime: time.Duration(i+1) * time.Minute, HasEventTime: true,
	}
}

// checkRecord requires the frame at t's time to carry t alone.
func checkRecord(in *acr.Ingest, t trigger.Trigger) error {
	if r := in.Record(acr.Frame{Locator: locator, MediaTime: t.EventTime}); len(r.Triggers) != 2 || r.Triggers[1] != t {
		return fmt.Errorf("the record for %v is %v", t, r)
	}
	return nil
}

func acrDynamic(secondscreen.Store, int) (Adder, func() error, error) {
	in := acr.NewIngest(acr.IngestConfig{})
	return func(i int) error {
		t := activation(1, i)
		return errors.Join(in.Activate(t, t.EventTime), checkRecord(in, t))
	}, nothing, in.SetSegment(acr.Segment{Locator: locator})
}

func acrStatic(_ secondscreen.Store, n int) (Adder, func() error, error) {
	in, amt := acr.NewIngest(acr.IngestConfig{}), new(tpt.AMT)
	for i := range n {
		t := activation(1, i)
		amt.Activations = append(amt.Activations, tpt.Activation{Event: t.Event, Start: t.EventTime})
	}
	return func(i int) error { return checkRecord(in, activation(1, i)) }, nothing, in.SetSegment(acr.Segment{Locator: locator, AMT: amt})
}

func engineTriggers(secondscreen.Store, int) (Adder, func() error, error) {
	engine := a105.New(a105.Config{Offline: true})
	return func(i int) error { return engine.Trigger(activation(i, i)) }, engine.Close, nil
}

func engineTables(secondscreen.Store, int) (Adder, func() error, error) {
	engine := a105.New(a105.Config{Offline: true})
	return func(i int) error { return engine.LoadTPT(&tpt.TPT{ID: fmt.Sprint(locator, i)}) }, engine.Close, nil
}

func liveFeed(secondscreen.Store, int) (Adder, func() error, error) {
	feed := live.NewMemoryFeed(live.MemoryFeedConfig{History: 256})
	return func(i int) error { return feed.Publish(activation(1, i)) }, nothing, nil
}
