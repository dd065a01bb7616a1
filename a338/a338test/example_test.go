package a338test_test

import (
	"context"
	"fmt"
	"log"

	"github.com/secondscreen/secondscreen/a338/a338test"
	"github.com/secondscreen/secondscreen/a338/pd"
)

func ExampleNewTV() {
	tv, err := a338test.NewTV(pd.Config{}) // In a test: tv := a338test.Start(t, pd.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()

	tv.SetService("tag:example.com,2026:news")
	fmt.Println(tv.Client.QueryService(context.Background()))
	// Output: tag:example.com,2026:news <nil>
}

func ExampleCheck() {
	tv, err := a338test.NewTV(pd.Config{}) // It stands in for your receiver.
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()

	reports, err := a338test.Check(context.Background(), &a338test.Config{Location: tv.Location, NoSearch: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("failed:", reports[0].Failed())
	for _, r := range reports[0].Results {
		if r.Name == "subscribe-empty" {
			fmt.Println(r.Status, r.Clause, r.Requirement)
			for _, m := range r.Messages {
				fmt.Println(m.Text)
			}
		}
	}
	// Output:
	// failed: false
	// pass 5.6.2 An empty msgType does nothing
	// {"jsonrpc":"2.0","id":1,"method":"org.atsc.subscribe","params":{"msgType":[]}}
	// {"jsonrpc":"2.0","id":1,"result":{"msgType":[]}}
}
