package app2app_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a338/app2app"
)

func Example() {
	ctx := context.Background()

	// The TV serves both sides of the relay.
	relay := app2app.NewRelay(app2app.Config{})
	defer relay.Close()
	mux := http.NewServeMux()
	mux.Handle("/local/", http.StripPrefix("/local", relay.Local()))
	mux.Handle("/remote/", http.StripPrefix("/remote", relay.Remote()))
	tv := httptest.NewServer(mux)
	defer tv.Close()
	base := "ws://" + tv.Listener.Addr().String()

	// The broadcaster application asks a question.
	go func() {
		conn, err := app2app.Dial(ctx, base+"/local/", "org.example.quiz", nil)
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		if err := conn.Send(ctx, app2app.Message{Data: []byte("Which river is the longest?")}); err != nil {
			log.Fatal(err)
		}
	}()

	// The companion shows it.
	conn, err := app2app.Dial(ctx, base+"/remote/", "org.example.quiz", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	for {
		m, err := conn.Receive(ctx)
		if err != nil {
			fmt.Println(err)
			break
		}
		fmt.Printf("%s\n", m.Data)
	}
	// Output:
	// Which river is the longest?
	// EOF
}
