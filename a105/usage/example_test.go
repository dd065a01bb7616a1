package usage_test

import (
	"context"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/usage"
	"github.com/secondscreen/secondscreen/tpt"
)

func ExampleRecorder_Follow() {
	recorder, err := usage.NewRecorder(usage.RecorderConfig{})
	if err != nil {
		log.Fatal(err)
	}
	defer recorder.Close()

	engine := a105.New(a105.Config{Offline: true})
	events := engine.Events(context.Background())
	done := make(chan error)
	go func() { done <- recorder.Follow(events, nil) }()

	// The viewer tunes to a channel, which names its server.
	if err := engine.Tune(a105.Channel{Major: 7, Minor: 1}); err != nil {
		log.Fatal(err)
	}
	if err := engine.LoadURLList(&tpt.URLList{Usage: "https://tv.example/usage"}); err != nil {
		log.Fatal(err)
	}
	engine.Close()
	if err := <-done; err != nil {
		log.Fatal(err)
	}

	// A settings page lists the provider, and the viewer refuses it.
	fmt.Printf("%+v\n", recorder.Providers())
	if err := recorder.SetOptOut("tv.example", true); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", recorder.Providers())
	// Output:
	// [{Name:tv.example OptOut:false}]
	// [{Name:tv.example OptOut:true}]
}

func ExampleParse() {
	m, err := usage.Parse([]byte(`<CDM protocolVersion="00">
	  <AVChannel channelNum="0701" serviceType="2">
	    <ViewInterval startTime="2026-03-01T20:00:00Z" endTime="2026-03-01T20:30:00Z" usageType="1" timeShift="0"/>
	  </AVChannel>
	</CDM>`))
	if err != nil {
		log.Fatal(err)
	}
	for _, channel := range m.Channels {
		for _, view := range channel.Views {
			fmt.Println(channel.Number, "for", view.End.Sub(view.Start))
		}
	}
	// Output: 7.1 for 30m0s
}
