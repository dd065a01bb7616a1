//go:build limits && linux

package limits

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/rig/childtv"
)

func TestMain(m *testing.M) {
	childtv.Main()
	m.Run()
}

// A crowd is any number of phones, each at its own loopback address.
type crowd struct {
	*testing.T
	tv *childtv.TV
}

func newCrowd(t *testing.T, days, descriptors int) crowd {
	tv, err := childtv.Start(t.Context(), days, descriptors)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tv.Close() }) // the context has killed it
	return crowd{t, tv}
}

// send opens a connection that stays open, and writes to it.
func (c crowd) send(phone byte, text string) net.Conn {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 1, phone)}, Timeout: 5 * time.Second}
	conn, err := dialer.DialContext(c.Context(), "tcp", c.tv.Addr)
	if err != nil {
		c.Fatal(err)
	}
	c.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(10 * time.Second))
	_, _ = io.WriteString(conn, text) // the TV may cut it off
	return conn
}

func (c crowd) get(path string) string {
	body, _ := io.ReadAll(c.send(200, "GET "+path+" HTTP/1.0\r\n\r\n"))
	return string(body)
}

// socket opens a WebSocket, and returns nil if it is refused.
func (c crowd) socket(phone byte, path string) net.Conn {
	conn := c.send(phone, "GET "+path+" HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"+
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n")
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		c.Fatalf("phone %d got no answer at %s: %v", phone, path, err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusSwitchingProtocols {
		return nil
	}
	return conn
}

// frame returns a text frame with a masking key of zero.
func frame(text string) []byte {
	header := []byte{0x81, 0x80 | byte(len(text))}
	if len(text) > 125 {
		header = binary.BigEndian.AppendUint64([]byte{0x81, 0xFF}, uint64(len(text)))
	}
	return append(append(header, 0, 0, 0, 0), text...)
}

const companionPath = "/a338/companion"

func (c crowd) checkNewcomerIsServed() {
	conn := c.socket(250, companionPath)
	if conn == nil {
		c.Fatal("a newcomer was refused")
	}
	_, _ = conn.Write(frame(`{"jsonrpc":"2.0","id":1,"method":"org.atsc.query.service"}`))
	if reply, err := bufio.NewReader(conn).ReadString('}'); !strings.Contains(reply, childtv.Service(0)) {
		c.Errorf("a newcomer got %q, %v", reply, err)
	}
}

func TestNoCrowdAddsMoreThan64MiB(t *testing.T) {
	for name, test := range map[string]struct {
		days int
		act  func(crowd)
	}{
		"unread guide queries": {14, func(c crowd) {
			for range 40 {
				conn := c.socket(1, companionPath)
				for id := range 8 {
					_, _ = conn.Write(frame(fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q}`, id, a338.MethodQueryGuideURLs)))
				}
			}
		}},
		"unfinished messages": {0, func(c crowd) {
			message := frame(strings.Repeat(" ", 4<<20))
			for phone := range byte(40) {
				_, _ = c.socket(1+phone, companionPath).Write(message[:len(message)-1])
			}
		}},
		"unfinished actions": {0, func(c crowd) {
			control := regexp.MustCompile(`<controlURL>(.*?)<`).FindStringSubmatch(c.get(screen.DescriptionPath))
			if control == nil {
				c.Fatal("no control URL")
			}
			request := "POST " + control[1] + " HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1048576\r\n\r\n" + strings.Repeat(" ", 1<<20-1)
			for phone := range byte(150) {
				c.send(1+phone, request)
			}
		}},
		"unfinished headers": {0, func(c crowd) {
			request := "GET / HTTP/1.1\r\nHost: localhost\r\n" + fill(60<<10, 60<<10, func(name string) string { return name + ":\r\n" })
			for range 300 {
				c.send(1, request)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCrowd(t, test.days, 0)
			before, _, err := c.tv.Resident()
			if err != nil {
				t.Fatal(err)
			}
			test.act(c)
			c.checkNewcomerIsServed()
			peak := c.settledPeak()
			t.Logf("from %.0f MiB to %.0f MiB", before, peak)
			if peak-before > 64 {
				t.Error("that is over 64 MiB more")
			}
		})
	}
}

// settledPeak returns the TV's peak once a second has not raised it.
func (c crowd) settledPeak() (peak float64) {
	for range 20 {
		_, next, err := c.tv.Resident()
		if err != nil {
			c.Fatal(err)
		}
		if next == peak {
			break
		}
		peak = next
		time.Sleep(time.Second)
	}
	return peak
}

func TestOneHostCannotUseEveryDescriptor(t *testing.T) {
	c := newCrowd(t, 0, 4096)
	for _, path := range []string{companionPath, "/app2app/", "/dvbcss/cii", "/dvbcss/ts"} {
		held := 0
		for held < 4096 && c.socket(1, path) != nil {
			held++
		}
		if held < 100 {
			t.Errorf("%s took only %d connections", path, held)
		}
	}
	for range 2500 {
		c.send(1, "")
	}
	c.checkNewcomerIsServed()
}
