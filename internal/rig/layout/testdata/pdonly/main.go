// Pdonly is a receiver with nothing but a338/pd. It exists to be measured, and
// calls what firmware would so that the linker keeps it.
package main

import (
	"context"
	"io"
	"log"
	"os"

	"github.com/secondscreen/secondscreen/a338/pd"
)

func main() {
	alerts, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	tv, err := pd.New(pd.Config{Name: "Living room"})
	if err != nil {
		log.Fatal(err)
	}
	tv.SetService("tag:example.com,2026:news")
	if err := tv.PublishAlerts(alerts); err != nil {
		log.Fatal(err)
	}
	log.Fatal(tv.Run(context.Background()))
}
