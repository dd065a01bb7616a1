package remoteui_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/secondscreen/secondscreen/a105/remoteui"
	"github.com/secondscreen/secondscreen/discovery/upnp"
)

// A phone asks a TV for the UIs that it can show.
func Example() {
	ctx := context.Background()

	// The TV.
	server := remoteui.NewServer(remoteui.Config{})
	defer server.Close()
	err := server.Add(remoteui.UI{ID: "quiz", Name: "Play along", Protocols: []remoteui.Protocol{
		{ShortName: "VNC", URIs: []string{"vnc://tv.example"}},
		{ShortName: remoteui.HTML5, URIs: []string{"http://tv.example/quiz"}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	host, err := upnp.NewHost(upnp.HostConfig{
		Device:   upnp.Device{Type: remoteui.ServerDevice, FriendlyName: "Living room"},
		Services: []*upnp.LocalService{server.Service()},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer host.Close()
	web := httptest.NewServer(host)
	defer web.Close()

	// The phone, which would get the description from package discovery.
	desc, _, err := upnp.FetchDescription(ctx, web.URL+host.DescriptionPath(), nil)
	if err != nil {
		log.Fatal(err)
	}
	tv, err := remoteui.NewRemoteServer(desc, nil)
	if err != nil {
		log.Fatal(err)
	}
	browser := remoteui.Profile{Protocols: []remoteui.Protocol{{ShortName: remoteui.HTML5}}}
	uis, err := tv.CompatibleUIs(ctx, browser, `name="play*"`)
	if err != nil {
		log.Fatal(err)
	}
	for _, ui := range uis {
		fmt.Println(ui.Name, ui.URIs())
	}
	// Output: Play along [http://tv.example/quiz]
}
