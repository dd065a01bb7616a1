package screen_test

import (
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
)

func ExampleNewReceiver() {
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	tv, err := screen.NewReceiver(engine, screen.Config{Name: "Living room"})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()

	// The running application names its companion. Run would now serve it.
	if err := tv.SetAppURL("http://tv.example/play-along/", "Play along"); err != nil {
		log.Fatal(err)
	}
	for _, ad := range tv.Advertisements()[2:] {
		fmt.Println(ad.Type)
	}
	// Output:
	// urn:atsc.org:device:atsc2.0rcvr
	// urn:atsc.org:service:atsc2.0trig:1
	// urn:atsc.org:service:atsc2.0twcomm:1
	// urn:atsc.org:service:atsc2.0urls:1
}

func ExampleParse() {
	message, err := screen.Parse([]byte(`<AugmentedTrigger interactionModel="0" appURL="http://tv.example/quiz.html">
	  <Event action="exec" destination="2" data="Um91bmQgb25l"/>
	</AugmentedTrigger>`))
	if err != nil {
		log.Fatal(err)
	}
	switch m := message.(type) {
	case screen.AugmentedTrigger:
		fmt.Printf("%s %s: %s\n", m.Action, m.AppURL, m.Data)
	case screen.ChannelChange:
		fmt.Println("now on", m.Channel)
	}
	// Output: exec http://tv.example/quiz.html: Round one
}
