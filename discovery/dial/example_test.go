package dial_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/discovery/dial"
)

func Example() {
	// The TV offers one application.
	player := dial.App{
		Info: func(*http.Request) dial.Info {
			return dial.Info{State: dial.Running, Data: dial.Data{{Name: "screen", Value: "main"}}}
		},
		Launch: func(_ *http.Request, payload []byte) error {
			fmt.Printf("launched with %s\n", payload)
			return nil
		},
	}
	tv := httptest.NewServer(dial.NewHandler(dial.Config{Prefix: "/apps", Apps: map[string]dial.App{"Player": player}}))
	defer tv.Close()

	// The phone has its Application-URL from discovery.
	ctx, applicationURL := context.Background(), tv.URL+"/apps"
	var client dial.Client
	if err := client.Launch(ctx, applicationURL, "Player", []byte("video=42")); err != nil {
		log.Fatal(err)
	}
	info, err := client.Query(ctx, applicationURL, "Player")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.Name, "is", info.State, "on screen", info.Data.Get("screen"))
	// Output:
	// launched with video=42
	// Player is running on screen main
}
