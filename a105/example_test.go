package a105_test

import (
	"context"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger/caption"
)

func Example() {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	events := engine.Events(context.Background())

	table, err := tpt.Parse([]byte(`<TPT id="tv.example/quiz" tptVersion="1">
	  <TDO appID="1">
	    <URL>http://tv.example/quiz.html</URL>
	    <Event eventID="2" action="exec"><Data dataID="3">Um91bmQgb25l</Data></Event>
	  </TDO>
	</TPT>`))
	if err != nil {
		log.Fatal(err)
	}
	if err := engine.LoadTPT(table); err != nil {
		log.Fatal(err)
	}

	// The captions set the Media Time, and ask for the event 20 ms later.
	for _, text := range []string{"tv.example/quiz?m=1000", "tv.example/quiz?e=1.2.3&t=1014"} {
		if err := engine.Command(caption.Command{ID: caption.TDOTrigger, Data: []byte(text)}); err != nil {
			log.Fatal(err)
		}
	}

	for event := range events.All() {
		switch event := event.(type) {
		case a105.StateChange:
			fmt.Println(event.URL, "is", event.To)
		case a105.Activation:
			fmt.Printf("event %d: %s\n", event.Event.ID, event.Data.Value)
			return
		}
	}
	// Output:
	// http://tv.example/quiz.html is active
	// event 2: Round one
}
