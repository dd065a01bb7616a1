package acr_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/acr"
	"github.com/secondscreen/secondscreen/tpt"
	"github.com/secondscreen/secondscreen/trigger"
)

// codes recognises watermark codes by looking them up.
type codes map[string]acr.Frame

func (c codes) Recognize(_ context.Context, code []byte) (acr.Frame, error) {
	return c[string(code)], nil
}

// A still is a screen that always bears the same code.
type still string

func (s still) Sample(context.Context) ([]byte, time.Time, error) {
	return []byte(s), time.Now(), nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	// The broadcaster has an event 20 ms after the frame marked "f1".
	ingest := acr.NewIngest(acr.IngestConfig{})
	check(ingest.SetSegment(acr.Segment{Locator: "tv.example/quiz", AMT: &tpt.AMT{
		Activations: []tpt.Activation{{Event: trigger.Event{AppID: 1, EventID: 2}, Start: 20 * time.Millisecond}},
	}}))
	server, err := acr.NewServer(acr.ServerConfig{Ingest: ingest, Recognizer: codes{"f1": {Locator: "tv.example/quiz"}}})
	check(err)
	web := httptest.NewServer(server)
	defer web.Close()
	defer server.Close()

	// The receiver. An engine that is not Offline fetches the TPT by itself.
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	events := engine.Events(ctx)
	table, err := tpt.Parse([]byte(`<TPT id="tv.example/quiz" tptVersion="1">
	  <TDO appID="1"><URL>http://tv.example/quiz.html</URL><Event eventID="2" action="exec"/></TDO>
	</TPT>`))
	check(err)
	check(engine.LoadTPT(table))
	client, err := acr.NewClient(acr.ClientConfig{URL: web.URL, Sampler: still("f1"), Engine: engine})
	check(err)

	go func() {
		for event := range events.All() {
			if a, ok := event.(a105.Activation); ok {
				fmt.Println(a.Trigger, "opens", a.AppURL)
				stop()
			}
		}
	}()
	check(client.Run(ctx))
	// Output: tv.example/quiz?e=1.2&t=14 opens http://tv.example/quiz.html
}
