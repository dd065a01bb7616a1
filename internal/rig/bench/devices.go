package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
)

func init() {
	register(growth("devices", "devices on loopback that a watch hears of and describes", 100, devicesJob))
}

const sampleDeviceType = "urn:schemas-upnp-org:device:Basic:1"

func devicesJob(n int) job {
	// Announcements are not repeated, so no more are in flight than a socket holds.
	const window = 32
	return func(ctx context.Context) (any, error) {
		descriptions := httptest.NewServer(http.HandlerFunc(serveSampleDevice))
		defer descriptions.Close()
		network, err := privateSSDP()
		if err != nil {
			return nil, err
		}
		watch, err := discovery.Watch(ctx, []string{sampleDeviceType}, &discovery.Config{Network: network})
		if err != nil {
			return nil, err
		}
		conn, err := net.Dial("udp4", fmt.Sprintf("127.0.0.1:%d", network.Groups[0].Port()))
		if err != nil {
			return watch, err
		}
		defer conn.Close()
		for sent, found := 0, 0; found < n; found++ {
			for ; sent < min(found+window, n); sent++ {
				if err := announceSampleDevice(conn, descriptions.URL, sent); err != nil {
					return watch, err
				}
			}
			event, err := watch.Next(ctx)
			if err := checkRead(errors.Join(err, event.Device.Err), event.Kind == discovery.Found); err != nil {
				return watch, fmt.Errorf("after %d devices: %w", found, err)
			}
		}
		return watch, nil
	}
}

// privateSSDP returns the loopback interface, with the SSDP group on a free port.
func privateSSDP() (discovery.Network, error) {
	interfaces, err := net.Interfaces()
	i := slices.IndexFunc(interfaces, func(ifi net.Interface) bool { return ifi.Flags&net.FlagLoopback != 0 })
	if i < 0 {
		return discovery.Network{}, errors.Join(errors.New("no loopback interface"), err)
	}
	probe, err := net.ListenPacket("udp4", "127.0.0.1:0")
	if err != nil {
		return discovery.Network{}, err
	}
	group := netip.AddrPortFrom(netip.MustParseAddr("239.255.255.250"), probe.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	return discovery.Network{Interfaces: []string{interfaces[i].Name}, Groups: []netip.AddrPort{group}}, probe.Close()
}

func announceSampleDevice(conn net.Conn, server string, number int) error {
	udn := fmt.Sprintf("uuid:00000000-0000-4000-8000-%012d", number)
	datagram, err := ssdp.Message{
		Kind: ssdp.KindAlive, Host: "239.255.255.250:1900", MaxAge: 30 * time.Minute, Server: "Linux/6.1 UPnP/1.1 lamp/1.0",
		Type: sampleDeviceType, USN: udn + "::" + sampleDeviceType, Location: server + "/" + udn,
	}.Marshal()
	if err == nil {
		_, err = conn.Write(datagram)
	}
	return err
}

// serveSampleDevice describes the device whose UDN is the path. As separate
// devices would, it shares no connection between them.
func serveSampleDevice(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Connection", "close")
	w.Header().Set("Content-Type", "text/xml")
	fmt.Fprintf(w, `<root xmlns="urn:schemas-upnp-org:device-1-0"><specVersion><major>1</major><minor>1</minor></specVersion>`+
		`<device><deviceType>%s</deviceType><friendlyName>Lamp</friendlyName><manufacturer>Example</manufacturer>`+
		`<modelName>L1</modelName><UDN>%s</UDN></device></root>`, sampleDeviceType, r.URL.Path[1:])
}
