package tpt_test

import (
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

func ExampleTPT_Lookup() {
	table, err := tpt.Parse([]byte(`
		<TPT id="tv.example/quiz" tptVersion="1" baseURL="https://tv.example/apps/">
		  <TDO appID="1">
		    <URL entry="true">quiz.html</URL>
		    <Event eventID="2" action="exec"><Data dataID="3">Um91bmQgMQ==</Data></Event>
		  </TDO>
		</TPT>`))
	if err != nil {
		log.Fatal(err)
	}
	t, err := trigger.Parse("tv.example/quiz?e=1.2.3")
	if err != nil {
		log.Fatal(err)
	}
	target, err := table.Lookup(t.Event)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target.Event.Action, table.Resolve(target.App.EntryURL()), string(target.Data.Value))
	// Output: exec https://tv.example/apps/quiz.html Round 1
}

func ExampleMerge() {
	segment := func(name string, start time.Duration) tpt.Segment {
		id := "tv.example/" + name
		return tpt.Segment{
			Start: start,
			TPT: &tpt.TPT{ID: id, BaseURL: "https://" + id + "/", Apps: []tpt.App{{
				ID:     1,
				URLs:   []tpt.URL{{Value: "index.html"}},
				Events: []tpt.Event{{ID: 1, Action: tpt.Exec}},
			}}},
			AMT: &tpt.AMT{SegmentID: id, Activations: []tpt.Activation{
				{Event: trigger.Event{AppID: 1, EventID: 1}, Start: 5 * time.Second},
			}},
		}
	}
	merged, err := tpt.Merge(tpt.MergeConfig{ID: "tv.example/evening"}, segment("show", 0), segment("ad", 10*time.Minute))
	if err != nil {
		log.Fatal(err)
	}
	for _, activation := range merged.AMT.Activations {
		target, err := merged.TPT.Lookup(activation.Event)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(activation.Start, target.App.EntryURL())
	}
	// Output:
	// 5s https://tv.example/show/index.html
	// 10m5s https://tv.example/ad/index.html
}
