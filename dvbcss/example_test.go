package dvbcss_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/http/httptest"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/dvbcss"
	"github.com/secondscreen/secondscreen/dvbcss/cii"
)

// A TV on a server of your own, and the steps by which a companion reaches its
// CSS-CII endpoint once it knows where the description is.
func ExampleTV() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	clockConn, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(err)
	tv, err := dvbcss.NewTV(dvbcss.Config{Name: "Living room", WallClockConn: clockConn})
	check(err)
	defer tv.Close()
	server := httptest.NewServer(tv)
	defer server.Close()

	check(tv.SetContent(dvbcss.Content{ID: "dvb://233a.1004.1044"}))
	check(tv.SetTimeline(dvbcss.Timeline{Position: 90 * time.Second, Speed: 1}))

	ctx := context.Background()
	description, _, err := upnp.FetchDescription(ctx, server.URL+dvbcss.DescriptionPath, nil)
	check(err)
	service, err := control.NewClient(description, dvbcss.ServiceType, control.Config{})
	check(err)
	var found struct{ AppIDs string }
	search := struct{ Target, TargetFields string }{dvbcss.CIIProtocolName, "matchingProtocolName"}
	check(service.Call(ctx, "GetAppIDList", search, &found))
	var described struct{ AppInfo string }
	check(service.Call(ctx, "GetAppInfoByIDs", found, &described))
	apps, err := dvbcss.ParseAppInfoList([]byte(described.AppInfo))
	check(err)

	client, err := cii.Dial(ctx, apps.CIIURL(), nil)
	check(err)
	defer client.Close()
	fmt.Println(client.State().ContentID)
	fmt.Println(client.State().Timelines[0].Selector)
	// Output:
	// dvb://233a.1004.1044
	// urn:dvb:css:timeline:pts
}
