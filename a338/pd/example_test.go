package pd_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// Firmware mounts the device on its own server. A companion, here a bare
// JSON-RPC client, asks what is on.
func Example() {
	tv, err := pd.New(pd.Config{Name: "Living room"})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()
	tv.SetService("tag:example.com,2026:news")

	server := httptest.NewServer(tv)
	defer server.Close()

	// A real companion discovers this URL; see package cd.
	url := strings.Replace(server.URL, "http", "ws", 1) + "/a338/companion"
	ctx := context.Background()
	phone, err := jsonrpc.Dial(ctx, url, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer phone.Close()
	var service a338.Service
	if err := phone.Call(ctx, a338.MethodQueryService, nil, &service); err != nil {
		log.Fatal(err)
	}
	fmt.Println(service.ID)
	// Output: tag:example.com,2026:news
}

func ExampleDevice_Advertisements() {
	tv, err := pd.New(pd.Config{UUID: "0c9e4f1a-7b52-4d83-9a61-2f5d8e3b7c40"})
	if err != nil {
		log.Fatal(err)
	}
	defer tv.Close()
	for _, ad := range tv.Advertisements() {
		fmt.Println(ad.Type)
	}
	// Output:
	// urn:schemas-atsc.org:device:primaryDevice:1.0
	// urn:dial-multiscreen-org:service:dial:1
	// upnp:rootdevice
	// uuid:0c9e4f1a-7b52-4d83-9a61-2f5d8e3b7c40
}
