package cs2015_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/cs2015"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func Example() {
	ctx := context.Background()

	// The TV.
	tv, err := pd.New(pd.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()
	server := cs2015.NewServer(tv, cs2015.Config{NoMulticast: true})
	defer server.Close()
	web := httptest.NewServer(server)
	defer web.Close()
	if err := tv.SetPlayback(pd.Playback{State: a338.Playing, Rate: 2}); err != nil {
		log.Fatal(err)
	}

	// The phone.
	dev, err := cd.Describe(ctx, web.URL+pd.DescriptionPath, nil)
	if err != nil {
		log.Fatal(err)
	}
	playback, err := cs2015.NewClient(dev, cs2015.ClientConfig{}).Playback(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer playback.Close()
	fmt.Println(playback.Next(ctx))
	// Output: [{PLAYING 2 CURRENT}] <nil>
}
