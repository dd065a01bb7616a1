package discoverytest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/discoverytest"
)

// A companion finds a TV, and follows it through a restart.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	var lan discoverytest.LAN
	boots := 0
	tv, err := lan.NewHost(discovery.HostConfig{Name: "Living room"}, func(host *discovery.Host) error {
		device, err := pd.New(pd.Config{Host: host})
		if err != nil {
			return err
		}
		boots++
		device.SetService(fmt.Sprint("https://tv.example/service/", boots))
		return nil
	})
	check(err)
	defer tv.Close()

	cfg := &cd.Config{Network: lan.NewMachine().Network()}
	found, err := cd.FindFirst(ctx, cfg)
	check(err)
	client, err := cd.Dial(ctx, found, cfg)
	check(err)
	defer client.Close()
	services, err := client.Service(ctx)
	check(err)
	service, err := services.Next(ctx)
	check(err)
	fmt.Println(found.Name, service)

	check(tv.Restart())
	service, err = services.Next(ctx)
	check(err)
	fmt.Println(found.Name, service)
	// Output:
	// Living room https://tv.example/service/1
	// Living room https://tv.example/service/2
}
