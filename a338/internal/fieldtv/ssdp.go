package fieldtv

import (
	"net"
	"strings"
	"sync"
	"testing"
)

const primaryDevice = "urn:schemas-atsc.org:device:primaryDevice:1.0"

// answerSearches answers for both devices, the tuner first.
func (tv *TV) answerSearches(t testing.TB) {
	t.Helper()
	loopback, err := net.InterfaceByName(tv.Network.Interfaces[0])
	if err != nil {
		t.Fatal(err)
	}
	out, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { out.Close() })
	in, err := net.ListenMulticastUDP("udp4", loopback, net.UDPAddrFromAddrPort(tv.Network.Groups[0]))
	if err != nil {
		t.Fatal(err)
	}
	var wg sync.WaitGroup
	t.Cleanup(func() {
		in.Close()
		wg.Wait()
	})

	replies := []string{
		"HTTP/1.1 200 OK\r\nCACHE-CONTROL: max-age=1800\r\nEXT:\r\nLOCATION: " + tv.TunerLocation + "\r\n" +
			"SERVER: Tuner/1.0 UPnP/1.0\r\nST: " + primaryDevice + "\r\nUSN: " + TunerUDN + "::" + primaryDevice + "\r\n\r\n",
		"HTTP/1.1 200 OK\r\nCACHE-CONTROL: max-age = 1800\r\nDATE: Sun Mar 01 12:00:00 GMT 2026\r\nLOCATION: " + tv.Location + "\r\n" +
			"SERVER: " + strings.TrimPrefix(UDN, "uuid:") + "\r\nST: " + primaryDevice + "\r\nUSN: " + UDN + ":" + primaryDevice + "\r\n\r\n",
	}
	wg.Go(func() {
		buf := make([]byte, 2048)
		for {
			n, from, err := in.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			if isSearch(string(buf[:n])) && from.Addr().Unmap().IsLoopback() {
				for _, reply := range replies {
					_, _ = out.WriteToUDPAddrPort([]byte(reply), from) // a search is repeated
				}
			}
		}
	})
}

func isSearch(datagram string) bool {
	return strings.HasPrefix(datagram, "M-SEARCH ") && strings.Contains(datagram, "\r\nST: "+primaryDevice+"\r\n")
}
