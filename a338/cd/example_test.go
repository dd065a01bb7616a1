package cd_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
)

// startTV serves a TV that has an alert, and returns its description's location.
func startTV() (location string, stop func()) {
	tv, err := pd.New(pd.Config{Name: "Living room"})
	if err == nil {
		err = tv.PublishAlerts([]byte(`<AEAT><AEA aeaId="1" aeaType="alert">
			<AEAText xml:lang="en">Move to high ground.</AEAText></AEA></AEAT>`))
	}
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(tv)
	return server.URL + pd.DescriptionPath, func() {
		tv.Close()
		server.Close()
	}
}

func Example() {
	location, stop := startTV()
	defer stop()
	ctx := context.Background()

	// With no location to hand, call cd.FindFirst(ctx, nil).
	dev, err := cd.Describe(ctx, location, nil)
	if err != nil {
		log.Fatal(err)
	}
	c, err := cd.Dial(ctx, dev, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	alerts, err := c.Alerts(ctx)
	if err != nil {
		log.Fatal(err)
	}
	table, err := alerts.Next(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, alert := range table.Alerts {
		fmt.Printf("%s: %s\n", dev.Name, alert.Text.Pick("en"))
	}
	// Output: Living room: Move to high ground.
}
