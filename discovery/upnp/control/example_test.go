package control_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func Example() {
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
	device := httptest.NewServer(host)
	defer device.Close()

	// A control point follows it and calls it.
	ctx := context.Background()
	d, _, err := upnp.FetchDescription(ctx, device.URL+host.DescriptionPath(), nil)
	if err != nil {
		log.Fatal(err)
	}
	lamp, err := control.NewClient(d, dimming, control.Config{})
	if err != nil {
		log.Fatal(err)
	}
	events, err := lamp.Subscribe(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer events.Close()
	for _, n := range []uint8{40, 140} {
		err := lamp.Call(ctx, "SetLevel", level{n}, nil)
		fmt.Println("out of range:", errors.Is(err, upnp.ErrValueOutOfRange), "level:", current.Get())
	}
	for range 2 {
		e, err := events.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("event:", e.Values, "initial:", e.Initial)
	}
	// Output:
	// out of range: false level: 40
	// out of range: true level: 40
	// event: map[Level:0] initial: true
	// event: map[Level:40] initial: false
}

func ExampleParseEvent() {
	e, err := control.ParseEvent([]byte(`<e:propertyset xmlns:e="urn:schemas-upnp-org:event-1-0">
		<e:property><Escaped>&lt;a&gt;&amp;amp;&lt;/a&gt;</Escaped></e:property>
		<e:property><Nested><a>1</a></Nested></e:property>
	</e:propertyset>`))
	fmt.Println(e.Values["Escaped"], e.Values["Nested"], err)
	// Output: <a>&amp;</a> <a xmlns="">1</a> <nil>
}
