package discovery_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/memnet"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const wakeupLine = "WAKEUP: MAC=00:00:5e:00:53:01;Timeout=10\r\n"

func TestWakeupHeaderIsRead(t *testing.T) {
	for header, want := range map[string]string{
		wakeupLine: "&{00:00:5e:00:53:01 10s}",
		"Wakeup: timeout = 35, mac = 00-00-5E-00-53-01\r\n": "&{00:00:5e:00:53:01 35s}",
		"WAKEUP: MAC=00:00:5e:00:53:01;Timeout=-1\r\n":      "&{00:00:5e:00:53:01 0s}",
		"WAKEUP: MAC=02:00:5e:10:00:00:00:01;Timeout=1\r\n": "<nil>",
		"WAKEUP: MAC=;Timeout=10\r\n":                       "<nil>",
		"":                                                  "<nil>",
	} {
		synctest.Test(t, func(t *testing.T) {
			var lan memnet.LAN
			fixedBox{addr: "192.0.2.1", name: "TV", extra: header}.start(t, &lan)
			if found := findAll(t, phoneOn(&lan)); len(found) != 1 || fmt.Sprint(found[0].Wakeup) != want {
				t.Errorf("%q: found %+v, want %s", header, found, want)
			}
		})
	}
}

// Only replies carry the header, and a TV may be heard first by its announcement.
func TestWatchLearnsWakeupAndKeepsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		next := watchAll(t, phoneOn(&lan))
		next()
		tv := fixedBox{addr: "192.0.2.1", name: "TV", extra: wakeupLine}.start(t, &lan)
		if got := next(); len(got) != 2 || got[1].Kind != discovery.Changed || got[1].Device.Wakeup == nil {
			t.Errorf("got %+v", got)
		}
		tv.notify("alive")
		synctest.Wait()
		tv.leave()
		if got := next(); len(got) != 1 || got[0].Kind != discovery.Lost || got[0].Device.Wakeup == nil {
			t.Errorf("got %+v", got)
		}
	})
}

// A wakeRecorder is a stack that keeps what is sent to port 9, as "address bytes".
type wakeRecorder struct {
	netif.Stack
	packets chan string
}

type recordingConn struct {
	netif.PacketConn
	packets chan<- string
}

func (r wakeRecorder) Bind(i netif.Interface, addr netip.Addr) (netif.PacketConn, error) {
	conn, err := r.Stack.Bind(i, addr)
	return recordingConn{conn, r.packets}, err
}

func (c recordingConn) Send(data []byte, to netip.AddrPort) error {
	if to.Port() != 9 {
		return c.PacketConn.Send(data, to)
	}
	c.packets <- fmt.Sprintf("%v %x", to, data)
	return nil
}

// inStandby finds a TV and then switches it off. Another box with its USN stays on.
func inStandby(t *testing.T, lan *memnet.LAN) (discovery.Device, *discovery.Config, chan string) {
	t.Helper()
	tv := fixedBox{addr: "192.0.2.1", name: "TV", extra: wakeupLine}.start(t, lan)
	cfg, packets := phoneOn(lan), make(chan string, 1000)
	cfg.Network.Stack = wakeRecorder{cfg.Network.Stack, packets}
	dev := findAll(t, cfg)[0]
	tv.leave()
	fixedBox{addr: "192.0.2.9", name: "Other"}.start(t, lan)
	return dev, cfg, packets
}

func TestWakeSendsMagicPacketsUntilTheTVAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lan memnet.LAN
		dev, cfg, packets := inStandby(t, &lan)
		done := make(chan struct{})
		go func() {
			defer close(done)
			if awake, err := discovery.Wake(t.Context(), dev, cfg); err != nil || awake.Location != "http://192.0.2.2/d" {
				t.Errorf("got %+v, %v", awake, err)
			}
		}()
		if got, want := <-packets, "192.0.2.255:9 ffffffffffff"+strings.Repeat("00005e005301", 16); got != want {
			t.Errorf("sent %s, want %s", got, want)
		}
		time.Sleep(7 * time.Second)
		fixedBox{addr: "192.0.2.2", name: "Renamed", extra: wakeupLine}.start(t, &lan)
		<-done
		sent := len(packets)
		time.Sleep(time.Minute)
		if sent < 7*4-1 || len(packets) != sent {
			t.Errorf("%d packets, and %d a minute later", sent, len(packets))
		}
	})
}

func TestWakeGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dev, cfg, _ := inStandby(t, new(memnet.LAN))
		for timeout, want := range map[time.Duration]time.Duration{0: 20 * time.Second, 3 * time.Second: 6 * time.Second, time.Hour: 4 * time.Minute} {
			cfg.Network.Stack = wakeRecorder{cfg.Network.Stack, make(chan string, 1000)}
			dev.Wakeup.Timeout = timeout
			start := time.Now()
			if _, err := discovery.Wake(t.Context(), dev, cfg); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != want {
				t.Errorf("timeout %v: %v after %v", timeout, err, time.Since(start))
			}
		}
	})
}

func TestWakeSendsNothingInVain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dev, cfg, packets := inStandby(t, new(memnet.LAN))
		cfg.Network.Interfaces = []string{"other0"}
		if _, err := discovery.Wake(t.Context(), dev, cfg); err == nil || !strings.Contains(err.Error(), `"lan0"`) {
			t.Errorf("on another interface: %v", err)
		}
		cfg.Network.Interfaces, dev.Wakeup = nil, nil
		if _, err := discovery.Wake(t.Context(), dev, cfg); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("without the header: %v", err)
		}
		if len(packets) > 0 {
			t.Errorf("sent %s", <-packets)
		}
	})
}
