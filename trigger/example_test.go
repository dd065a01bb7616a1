package trigger_test

import (
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
)

func ExampleParse() {
	t, _ := trigger.Parse("xbc.tv/e12?e=8.3&t=77ee")
	fmt.Println("event", t.Event, "of", t.URL(), "at", t.EventTime)

	_, err := trigger.Parse("xbc.tv/e12?t=77ee")
	fmt.Println(err)
	// Output:
	// event 8.3 of http://xbc.tv/e12 at 30.702s
	// trigger: offset 11: a t term needs an e term
}

func ExampleTrigger() {
	fmt.Println(trigger.Trigger{Locator: "xbc.tv/e12", MediaTime: time.Minute, HasMediaTime: true})
	// Output: xbc.tv/e12?m=ea60
}
