// Mainjob is the README's TV and phone in one program, on the loopback
// interface. It prints the alert that reaches the phone.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
)

const table = `<AEAT><AEA aeaId="1" aeaType="alert"><AEAText xml:lang="en">Move to high ground.</AEAText></AEA></AEAT>`

var network = discovery.Network{Interfaces: []string{"lo"}} // this machine only; "lo0" on macOS

func runTV(ctx context.Context, aeatXML []byte) error {
	tv, err := pd.New(pd.Config{Name: "Living room", Network: network})
	if err != nil {
		return err
	}
	tv.SetService("tag:example.com,2026:news")
	if err := tv.PublishAlerts(aeatXML); err != nil {
		return err
	}
	return tv.Run(ctx)
}

func runPhone(ctx context.Context, show func([]cd.ActiveAlert)) error {
	dev, err := cd.FindFirst(ctx, &cd.Config{Network: network})
	if err != nil {
		return err
	}
	c, err := cd.Dial(ctx, dev, nil)
	if err != nil {
		return err
	}
	defer c.Close()
	active, err := c.ActiveAlerts(ctx)
	if err != nil {
		return err
	}
	for alerts := range active.All() {
		show(alerts) // those in force, after each update, cancel and expiry
	}
	return active.Err()
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	failed, shown := make(chan error), make(chan string)
	go func() { failed <- runTV(ctx, []byte(table)) }()
	show := func(alerts []cd.ActiveAlert) {
		for _, alert := range alerts {
			shown <- alert.Text.Pick("en")
		}
	}
	go func() { failed <- runPhone(ctx, show) }()
	select {
	case text := <-shown:
		fmt.Println(text)
	case err := <-failed:
		log.Fatal("no alert arrived: ", err)
	}
}
