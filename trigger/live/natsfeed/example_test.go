package natsfeed_test

import (
	"context"
	"fmt"
	"os"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/secondscreen/secondscreen/trigger"
	"github.com/secondscreen/secondscreen/trigger/live"
	"github.com/secondscreen/secondscreen/trigger/live/natsfeed"
)

// A trigger that is published in one place reaches a server that starts later.
func Example() {
	ctx := context.Background()
	dir := must(os.MkdirTemp("", "nats"))
	defer os.RemoveAll(dir)
	node := must(server.NewServer(&server.Options{DontListen: true, NoSigs: true, JetStream: true, StoreDir: dir}))
	node.Start()
	defer node.Shutdown()
	conn := must(nats.Connect("", nats.InProcessServer(node)))
	defer conn.Close()

	cfg := &natsfeed.Config{Name: "news", Replicas: 1}
	studio := must(natsfeed.Open(ctx, conn, cfg))
	defer studio.Close()
	if err := studio.Publish(ctx, must(trigger.Parse("tv.example/quiz?e=1.2"))); err != nil {
		panic(err)
	}

	edge := must(natsfeed.Open(ctx, conn, cfg)) // for live.Config.Feed
	defer edge.Close()
	_, entries, err := edge.Read(ctx, live.Cursor{})
	if err != nil {
		panic(err)
	}
	fmt.Println(entries[0].Trigger)
	// Output: tv.example/quiz?e=1.2
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
