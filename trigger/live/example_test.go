package live_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"time"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
)

func Example() {
	// The broadcaster issues a trigger a minute into the programme.
	feed := live.NewMemoryFeed(live.MemoryFeedConfig{})
	server, err := live.NewServer(live.Config{Feed: feed})
	if err != nil {
		log.Fatal(err)
	}
	site := httptest.NewServer(server)
	defer site.Close()
	defer server.Close()

	goal, err := trigger.Parse("tv.example/match?e=1.7")
	if err != nil {
		log.Fatal(err)
	}
	if err := feed.PublishAt(time.Minute, goal); err != nil {
		log.Fatal(err)
	}

	// The receiver is almost there.
	ctx := context.Background()
	triggers := live.Follow(ctx, site.URL, &live.ClientConfig{
		MediaTime: func() (time.Duration, bool) { return 59990 * time.Millisecond, true },
	})
	defer triggers.Close()
	fmt.Println(triggers.Next(ctx))
	// Output: tv.example/match?e=1.7 <nil>
}
