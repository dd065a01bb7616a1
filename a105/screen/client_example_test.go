package screen_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery"
)

func ExampleClient_Triggers() {
	ctx := context.Background()
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	tv, err := screen.NewReceiver(engine, screen.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()
	server := httptest.NewServer(tv)
	defer server.Close()

	// A phone would get its device from screen.FindFirst.
	c, err := screen.Dial(ctx, discovery.Device{Location: server.URL + screen.DescriptionPath}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	triggers, err := c.Triggers(ctx)
	if err != nil {
		log.Fatal(err)
	}

	if err := engine.Tune(a105.Channel{Major: 7, Minor: 1}); err != nil {
		log.Fatal(err)
	}

	for d := range triggers.All() {
		switch m := d.Message.(type) {
		case nil:
			fmt.Println(d.Err)
		case screen.AugmentedTrigger:
			fmt.Println(m.Action, m.AppURL)
		case screen.ChannelChange:
			fmt.Println("now on", m.Channel.Major, m.Channel.Minor)
			return
		}
	}
	// Output: now on 7 1
}
