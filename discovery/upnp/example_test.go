package upnp_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/upnp"
)

func ExampleFetchDescription() {
	// The device serves its description.
	handler, err := upnp.DescriptionHandler(&upnp.Description{Device: upnp.Device{
		Type:         "urn:schemas-upnp-org:device:Basic:1",
		FriendlyName: "Living room",
		Manufacturer: "Example",
		ModelName:    "TV 1",
		UDN:          "uuid:7f3c1a52-90de-4b6e-8a41-2c5d0e9b7f10",
	}}, "/apps")
	if err != nil {
		log.Fatal(err)
	}
	device := httptest.NewServer(access.Policy{}.Wrap(handler))
	defer device.Close()

	// A control point has the location from SSDP.
	d, applicationURL, err := upnp.FetchDescription(context.Background(), device.URL, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Device.FriendlyName, "has applications at", strings.TrimPrefix(applicationURL, device.URL))
	// Output: Living room has applications at /apps
}

func ExampleNewHost() {
	// The device declares a service.
	const dimming = "urn:example-com:service:Dimming:1"
	type level struct{ Level uint8 }
	svc := upnp.NewService(dimming, "urn:example-com:serviceId:Dimming")
	current := upnp.NewVariable(svc, "Level", uint8(0), upnp.VariableConfig{Evented: true, Range: &upnp.Range{Max: 100}})
	upnp.Handle(svc, "SetLevel", func(_ context.Context, in level) (struct{}, error) {
		return struct{}{}, current.Set(in.Level)
	})
	host, err := upnp.NewHost(upnp.HostConfig{
		Device:   upnp.Device{Type: "urn:example-com:device:Lamp:1", FriendlyName: "Reading lamp"},
		Services: []*upnp.LocalService{svc},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer host.Close()

	// This is what to announce over SSDP.
	for _, ad := range host.Advertisements() {
		if strings.HasPrefix(ad.Type, "urn:") {
			fmt.Println(ad.Type, "at", ad.Path)
		}
	}
	// Output:
	// urn:example-com:device:Lamp:1 at /upnp/description.xml
	// urn:example-com:service:Dimming:1 at /upnp/description.xml
}
