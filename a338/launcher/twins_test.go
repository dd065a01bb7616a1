package launcher

import (
	"net/netip"
	"testing"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

func TestLaunchersThatShareAUDNStayApart(t *testing.T) {
	var known table
	for i, host := range []string{"192.0.2.1", "192.0.2.2"} {
		addr, location := netip.MustParseAddr(host), "http://"+host+"/d.xml"
		known.locate(ssdp.Event{Kind: ssdp.Found, Service: ssdp.Service{USN: "uuid:same", Location: location, From: netip.AddrPortFrom(addr, 1900)}})
		known.apply(discovery.Event{Kind: discovery.Found, Device: discovery.Device{
			UDN: "uuid:same", Instance: i, Addr: addr, Location: location, ApplicationURL: "http://" + host + "/apps",
		}})
	}
	list := known.list()
	if len(list) != 2 {
		t.Fatalf("listed %v", list)
	}
	for _, l := range list {
		if ways := known.to(l.ID); len(ways) != 1 || ways[0].addr != l.Addr {
			t.Errorf("a launch for %v goes to %v", l.Addr, ways)
		}
	}
}
