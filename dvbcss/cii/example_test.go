package cii_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/secondscreen/secondscreen/dvbcss/cii"
)

func Example() {
	// The TV.
	tv := cii.NewServer(cii.Config{})
	defer tv.Close()
	web := httptest.NewServer(tv)
	defer web.Close()
	if err := tv.Set(cii.State{ContentID: "dvb://233a.1004.1044", WCURL: "udp://:6677"}); err != nil {
		panic(err)
	}

	// The companion.
	c, err := cii.Dial(context.Background(), strings.Replace(web.URL, "http", "ws", 1), nil)
	if err != nil {
		panic(err)
	}
	defer c.Close()
	for state := range c.States(context.Background()).All() {
		fmt.Println(state.ContentID, state.ContentIDStatus, state.WCURL)
		tv.Close() // which ends the stream
	}
	// Output: dvb://233a.1004.1044 final udp://127.0.0.1:6677
}

func ExampleState_Apply() {
	m, err := cii.Parse([]byte(`{"contentId": null, "presentationStatus": "fault no-signal"}`))
	if err != nil {
		log.Fatal(err)
	}
	state, err := cii.State{ContentID: "dvb://1.2.3", TSURL: "ws://tv.example/ts"}.Apply(m)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q %s %s\n", state.ContentID, state.PresentationStatus.Primary(), state.TSURL)
	// Output: "" fault ws://tv.example/ts
}
