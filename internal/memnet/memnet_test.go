package memnet_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/internal/fetch"
	"github.com/secondscreen/secondscreen/internal/memnet"
)

var prefix = netip.MustParsePrefix

// A pair is a connection from a phone to a TV.
type pair struct {
	lan       memnet.LAN
	phone     *memnet.Machine
	app       *memnet.Process
	near, far net.Conn
}

func connect(t *testing.T) *pair {
	t.Helper()
	p := new(pair)
	p.phone = p.lan.Add(prefix("192.0.2.2/24"), prefix("fe80::2/64"))
	p.app = p.phone.Start()
	l, err := p.lan.Add(prefix("192.0.2.1/24"), prefix("fe80::1/64")).Start().Listen("tcp", ":80")
	if err == nil {
		p.near, err = p.app.DialContext(t.Context(), "tcp", "192.0.2.1:80")
	}
	if err == nil {
		p.far, err = l.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// expect reads c for a second, and checks the text and how the reading ended.
func expect(t *testing.T, c net.Conn, want string, wantErr error) {
	t.Helper()
	_ = c.SetReadDeadline(time.Now().Add(time.Second))
	if got, err := io.ReadAll(c); string(got) != want || !errors.Is(err, wantErr) {
		t.Errorf("read %q, %v; want %q, %v", got, err, want, wantErr)
	}
}

func write(c net.Conn, text string) { _, _ = io.WriteString(c, text) }

func TestConnections(t *testing.T) {
	silence := os.ErrDeadlineExceeded
	for name, test := range map[string]func(*testing.T, *pair){
		"a link that is down holds data and the close": func(t *testing.T, p *pair) {
			p.phone.SetLink(false)
			write(p.far, "alert")
			p.far.Close()
			expect(t, p.near, "", silence)
			p.phone.SetLink(true)
			expect(t, p.near, "alert", nil)
		},
		"a suspended process neither reads nor writes": func(t *testing.T, p *pair) {
			p.app.Suspend()
			write(p.far, "ping")
			write(p.near, "pong")
			expect(t, p.near, "", silence)
			expect(t, p.far, "", silence)
			p.app.Resume()
			expect(t, p.near, "ping", silence)
			expect(t, p.far, "pong", silence)
		},
		"a kill drops what was held, and is heard when the link is up": func(t *testing.T, p *pair) {
			write(p.near, "sent")
			p.phone.SetLink(false)
			write(p.near, "held")
			p.app.Kill()
			expect(t, p.far, "sent", silence)
			p.phone.SetLink(true)
			expect(t, p.far, "", syscall.ECONNRESET)
		},
		"a lost address is silent until another machine has it": func(t *testing.T, p *pair) {
			p.phone.SetAddrs(prefix("192.0.2.3/24"))
			write(p.far, "alert")
			expect(t, p.far, "", silence)
			p.lan.Add(prefix("192.0.2.2/24"))
			expect(t, p.far, "", syscall.ECONNRESET)
			expect(t, p.near, "", silence)
		},
		"a writer waits for its reader": func(t *testing.T, p *pair) {
			_ = p.far.SetWriteDeadline(time.Now().Add(time.Second))
			if n, err := p.far.Write(make([]byte, 2<<20)); n != 1<<20 || !errors.Is(err, silence) {
				t.Errorf("wrote %d bytes, %v; want 1 MiB and a timeout", n, err)
			}
		},
		"dials fail as on a real network": func(t *testing.T, p *pair) {
			for address, want := range map[string]error{
				"[fe80::1%lan0]:80": nil,
				"[fe80::1]:80":      syscall.EINVAL,
				"192.0.2.1:81":      syscall.ECONNREFUSED,
				"192.0.2.9:80":      syscall.EHOSTUNREACH,
				"198.51.100.1:80":   syscall.ENETUNREACH,
			} {
				if _, err := p.app.DialContext(t.Context(), "tcp", address); !errors.Is(err, want) {
					t.Errorf("dial %s: %v, want %v", address, err, want)
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, connect(t)) })
		})
	}
}

func TestDiscoveryRunsInEitherFamily(t *testing.T) {
	for _, addrs := range [][2]string{{"192.0.2.1/24", "192.0.2.2/24"}, {"fe80::1/64", "fe80::2/64"}} {
		synctest.Test(t, func(t *testing.T) {
			var lan memnet.LAN
			tv, phone := lan.Add(prefix(addrs[0])).Start(), lan.Add(prefix(addrs[1])).Start()
			server, err := discovery.Listen(discovery.Network{Stack: tv})
			if err != nil {
				t.Fatal(err)
			}
			defer server.Close()
			describe := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				_, _ = io.WriteString(w, `<root><device><friendlyName>Den</friendlyName></device></root>`)
			})
			go func() {
				_ = server.Serve(t.Context(), describe, ssdp.Advertisement{Type: "urn:tv", USN: "uuid:1::urn:tv", Path: "/"})
			}()
			found, err := discovery.Find(t.Context(), []string{"urn:tv"},
				&discovery.Config{Network: discovery.Network{Stack: phone}, HTTPClient: fetch.On(phone, nil)})
			if err != nil {
				t.Fatal(err)
			}
			defer found.Close()
			if d, err := found.Next(t.Context()); err != nil || d.Name != "Den" || d.Addr.WithZone("") != prefix(addrs[0]).Addr() {
				t.Errorf("found %+v, %v; want Den at %s", d, err, addrs[0])
			}
		})
	}
}

func TestDatagrams(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		tv := lan.Add(prefix("192.0.2.1/24"), prefix("192.0.2.9/24")).Start()
		phone := lan.Add(prefix("192.0.2.2/24"))
		server, err := tv.ListenResponder(":123")
		if err != nil {
			t.Fatal(err)
		}
		defer server.Close()
		if _, err := tv.ListenResponder(":123"); !errors.Is(err, syscall.EADDRINUSE) {
			t.Errorf("a second socket on the port: %v", err)
		}
		go func() {
			buf := make([]byte, 16)
			for {
				n, from, err := server.ReadFrom(buf)
				if err != nil {
					return
				}
				_, _ = server.WriteTo(buf[:n], from)
			}
		}()

		// The client hears only 192.0.2.9, which is not the route's choice of source.
		c, err := phone.Start().DialContext(t.Context(), "udp", "192.0.2.9:123")
		if err != nil {
			t.Fatal(err)
		}
		write(c, "time?")
		expect(t, c, "time?", os.ErrDeadlineExceeded)

		phone.SetAddrs(prefix("192.0.2.3/24"))
		if _, err := io.WriteString(c, "time?"); !errors.Is(err, syscall.ENETUNREACH) {
			t.Errorf("a write from a lost address: %v", err)
		}
	})
}
