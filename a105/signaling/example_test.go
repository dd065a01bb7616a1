package signaling_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/signaling"
	"github.com/secondscreen/secondscreen/tpt"
)

// A receiver learns its Signaling Server from the engine, and follows the guide.
func Example() {
	handler, err := signaling.NewHandler(signaling.HandlerConfig{
		Source: func(context.Context, signaling.Query) ([]signaling.Instance, error) {
			return []signaling.Instance{{
				Table:    signaling.VCT,
				From:     time.Date(2020, 1, 1, 6, 0, 0, 0, time.UTC),
				Sections: [][]byte{{0xC8, 0xF0, 3, 1, 2, 3}}, // from the PSIP generator
			}}, nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewServer(handler)
	defer server.Close()

	ctx := context.Background()
	engine := a105.New(a105.Config{Offline: true})
	defer engine.Close()
	events := engine.Events(ctx)
	if err := engine.LoadURLList(&tpt.URLList{Signaling: server.URL}); err != nil {
		fmt.Println(err)
		return
	}

	client := signaling.NewClient(signaling.ClientConfig{AllowAddr: netip.Addr.IsLoopback})
	for event := range events.All() {
		if urls, ok := event.(a105.ServiceURLs); ok && urls.Signaling != "" {
			responses := client.Follow(ctx, urls.Signaling, signaling.Query{Table: signaling.PSIP})
			for r := range responses.All() {
				first := r.Sections[0]
				fmt.Printf("for %v: table %#x, since %v\n", r.Duration, first.Data[0], first.Effective)
				break // a receiver reads on until the channel changes
			}
			responses.Close()
			break
		}
	}
	// Output: for 3h0m0s: table 0xc8, since 2020-01-01 06:00:00 +0000 UTC
}

func ExampleParseSummary() {
	loop := []byte("\x8F\x09\xF1\x07\x64\x83\xFANews")
	summary, err := signaling.ParseSummary(loop)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", summary.Services)
	// Output: [{ID:7.100 ConsumptionModel:1 AccessControlled:true Name:News}]
}
