package notify_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"time"

	"github.com/secondscreen/secondscreen/a105/notify"
)

func Example() {
	// This server's format is made up, and is not that of CEA-2014.
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "storm-1 Gales tonight")
	}))
	defer server.Close()

	shown := make(chan string, 1)
	list, err := notify.NewList(notify.Config{
		Decode: func(_ string, body []byte) ([]notify.Notification, error) {
			id, text, _ := strings.Cut(string(body), " ")
			return []notify.Notification{{ID: id, Body: text}}, nil
		},
		Confirm: func(_ context.Context, s notify.Subscription) bool {
			fmt.Printf("Subscribe to %q?\n", s.Name)
			return true
		},
		Ask: func(_ context.Context, s notify.Subscription, n notify.Notification) notify.Answer {
			fmt.Printf("Show %q from %q?\n", n.ID, s.Name)
			return notify.Accept
		},
		Show:      func(_ context.Context, _ notify.Subscription, n notify.Notification) { shown <- n.Body },
		AllowAddr: netip.Addr.IsLoopback, // only for this server
	})
	if err != nil {
		log.Print(err)
		return
	}
	defer list.Close()

	if err := list.Subscribe(context.Background(), server.URL, "WOMH Breaking News", time.Minute, "general"); err != nil {
		log.Print(err)
		return
	}
	fmt.Printf("%q\n", <-shown)
	// Output:
	// Subscribe to "WOMH Breaking News"?
	// Show "storm-1" from "WOMH Breaking News"?
	// "Gales tonight"
}
