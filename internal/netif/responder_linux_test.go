package netif

import (
	"net"
	"testing"
	"time"
)

// On Linux all of 127/8 is loopback, and the route would answer from 127.0.0.1.
func TestResponderAnswersFromTheAddressAsked(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server, err := System{}.ListenResponder(":0")
	must(err)
	defer server.Close()
	client, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(err)
	defer client.Close()
	deadline := time.Now().Add(10 * time.Second)
	must(server.SetDeadline(deadline))
	must(client.SetDeadline(deadline))

	buf := make([]byte, 16)
	for _, last := range []byte{2, 3} {
		asked := &net.UDPAddr{IP: net.IPv4(127, 0, 0, last), Port: server.LocalAddr().(*net.UDPAddr).Port}
		_, err = client.WriteTo([]byte("time?"), asked)
		must(err)
		_, peer, err := server.ReadFrom(buf)
		must(err)
		_, err = server.WriteTo([]byte("noon"), peer)
		must(err)
		n, from, err := client.ReadFrom(buf)
		must(err)
		if string(buf[:n]) != "noon" || from.String() != asked.String() {
			t.Errorf("asked %v, got %q from %v", asked, buf[:n], from)
		}
	}
}
