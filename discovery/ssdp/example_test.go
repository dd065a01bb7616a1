package ssdp_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

// One node advertises a lamp and finds it again.
func Example() {
	// An empty Config would use the whole local network. This one keeps to
	// loopback, under the names that systems give it, and to a port of its own.
	node, err := ssdp.Listen(ssdp.Config{
		Interfaces: []string{"lo", "lo0", "Loopback Pseudo-Interface 1"},
		Groups:     []netip.AddrPort{netip.MustParseAddrPort("239.255.255.250:19001")},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	const lamp = "urn:example-com:device:Lamp:1"
	withdraw, err := node.Advertise(
		ssdp.Endpoint{Addr: netip.MustParseAddrPort("127.0.0.1:8080")},
		ssdp.Advertisement{Type: lamp, USN: "uuid:1234::" + lamp, Path: "/lamp.xml"},
	)
	if err != nil {
		log.Fatal(err)
	}
	defer withdraw()

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	events, err := node.Watch(ctx, lamp)
	if err != nil {
		log.Fatal(err)
	}
	defer events.Close()
	for e := range events.All() {
		fmt.Println(e.Kind, e.Service.UDN(), e.Service.Location)
		withdraw()
		if e.Kind == ssdp.Lost {
			break
		}
	}
	// Output:
	// found uuid:1234 http://127.0.0.1:8080/lamp.xml
	// lost uuid:1234 http://127.0.0.1:8080/lamp.xml
}

func ExampleParse() {
	m, err := ssdp.Parse([]byte("HTTP/1.1 200 OK\nst:upnp:rootdevice\nCache-Control: max-age = 60\nX-Room: den"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Kind, m.Type, m.MaxAge, m.Header.Get("x-room"))
	fmt.Println(m.Validate())
	// Output:
	// response upnp:rootdevice 1m0s den
	// ssdp: LOCATION is missing
	// ssdp: SERVER is missing
	// ssdp: USN is missing
}
