package cd_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"testing/fstest"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
)

// startTV serves a TV that has an alert, and returns its description's location.
func startTV() (location string, stop func()) {
	tv, err := pd.New(pd.Config{
		Name:  "Living room",
		Media: fstest.MapFS{"routes.txt": {Data: []byte("Take Hill Road north.")}},
	})
	if err == nil {
		err = tv.PublishAlerts([]byte(`<AEAT><AEA aeaId="1" aeaType="alert">
			<AEAText xml:lang="en">Move to high ground.</AEAText><Media url="routes.txt"/></AEA></AEAT>`))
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

func ExampleClient_ActiveAlerts() {
	location, stop := startTV()
	defer stop()
	ctx := context.Background()
	dev, err := cd.Describe(ctx, location, nil)
	if err != nil {
		log.Fatal(err)
	}
	c, err := cd.Dial(ctx, dev, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	active, err := c.ActiveAlerts(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for alerts := range active.All() {
		for _, alert := range alerts {
			fmt.Println(alert.Text.Pick("en"))
		}
		active.Close() // An application would read on.
	}
	// Output: Move to high ground.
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

	file, err := c.OpenMedia(ctx, table.Alerts[0].Media[0].URL)
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	if _, err := io.Copy(os.Stdout, file); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Living room: Move to high ground.
	// Take Hill Road north.
}
