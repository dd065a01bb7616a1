package wallclock_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/secondscreen/secondscreen/dvbcss/wallclock"
)

func Example() {
	ctx := context.Background()

	// The TV.
	clock := wallclock.NewClock()
	server, err := wallclock.NewServer(wallclock.Config{Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = server.Serve(ctx, conn) }()

	// The phone.
	client, err := wallclock.Dial(ctx, "udp://"+conn.LocalAddr().String(), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	defer client.Close()

	before := clock.Now()
	now, bound, ok := client.Now()
	fmt.Println("in sync:", ok)
	fmt.Println("within the bound:", before <= now.Add(bound) && now.Add(-bound) <= clock.Now())
	// Output:
	// in sync: true
	// within the bound: true
}
