package ssdp

import (
	"net/netip"
	"strings"
	"testing"
)

func TestFurtherLocationsOnTheWire(t *testing.T) {
	a := &advertiser{at: Endpoint{Addr: netip.MustParseAddrPort("[::]:8080")}}
	ad := Advertisement{Type: RootDevice, USN: "uuid:1", MaxAge: defaultMaxAge, Server: "s", Locations: Header{{"X-SECOND", "/two.xml"}}}
	for local, line := range map[string]string{
		"192.0.2.1":   "\r\nX-SECOND: http://192.0.2.1:8080/two.xml\r\n",
		"2001:db8::1": "\r\nX-SECOND: http://[2001:db8::1]:8080/two.xml\r\n",
	} {
		addr := netip.MustParseAddr(local)
		for _, m := range []Message{a.reply(ad, addr), a.notification(KindAlive, ad, addr), a.notification(KindByeBye, ad, addr)} {
			m.Host = "239.255.255.250:1900"
			data, err := m.Marshal()
			if err != nil || strings.Contains(string(data), line) == (m.Kind == KindByeBye) {
				t.Errorf("%s: %q, %v", m.Kind, data, err)
			}
		}
	}
}
