package discovery_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// A lamp makes itself findable, and a phone finds it.
func Example() {
	const lamp = "urn:example-com:device:lamp:1"
	ctx := context.Background()
	network := thisMachine() // the zero Network is the whole home network

	server, err := discovery.Listen(network)
	if err != nil {
		panic(err)
	}
	defer server.Close()
	mux := http.NewServeMux()
	mux.HandleFunc("GET /lamp.xml", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, `<root><device><friendlyName>Reading lamp</friendlyName></device></root>`)
	})
	go func() {
		_ = server.Serve(ctx, mux, ssdp.Advertisement{Type: lamp, USN: "uuid:1234::" + lamp, Path: "/lamp.xml"})
	}()

	events, err := discovery.Watch(ctx, []string{lamp}, &discovery.Config{Network: network})
	if err != nil {
		panic(err)
	}
	defer events.Close()
	for e := range events.All() {
		if e.Kind == discovery.Found {
			fmt.Println(e.Device.Name, e.Device.UDN)
			break
		}
	}
	// Output: Reading lamp uuid:1234
}

// thisMachine returns a network that no packet leaves.
func thisMachine() discovery.Network {
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagLoopback != 0 {
			return discovery.Network{
				Interfaces: []string{i.Name},
				Groups:     []netip.AddrPort{netip.MustParseAddrPort("239.255.255.250:19001")},
			}
		}
	}
	panic("no loopback interface")
}
