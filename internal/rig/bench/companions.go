package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/pd"
)

func init() {
	register(benchmark{
		name:       "idle-companion",
		about:      "what a PD holds for each of 500 subscribed companions",
		rounds:     3,
		contenders: []contender{simple("pd", idleCompanions)},
		targets:    []target{atMost("pd", "kB heap", 16), atMost("pd", "goroutines", 3)},
	}, benchmark{
		name:       "idle-cpu",
		about:      "a running PD and 10 subscribed companions for 16 s, which takes in a ping to each",
		rounds:     1,
		cold:       true,
		sleeps:     true,
		contenders: []contender{simple("pd", idleCPU)},
		targets:    []target{atMost("pd", "% of a CPU", 0.1)},
	}, benchmark{
		name:       "growth-companions",
		about:      "CPU time and heap for one companion among 400 and among 4,000, both ends",
		rounds:     3,
		contenders: []contender{simple("400", companionCosts(400)), simple("4,000", companionCosts(4000))},
		targets: []target{
			within("4,000", "µs to join", 1.5, "400"),
			within("4,000", "µs an alert", 1.5, "400"),
			within("4,000", "µs to close", 1.5, "400"),
			within("4,000", "kB heap", 1.5, "400"),
		},
	})
}

// idleCompanions uses bare sockets, which have no goroutine and next to no heap,
// so that what grows is the device's.
func idleCompanions() (figures, error) {
	const n = 500
	var c cleanup
	defer c.run()
	tv, err := pd.New(pd.Config{})
	if err != nil {
		return nil, err
	}
	c.close(tv)
	addr := strings.TrimPrefix(c.serve(tv), "ws://")
	heap, all, goroutines := liveHeap(), heapAndStacks(), runtime.NumGoroutine()
	for range n {
		if err := subscribeBare(&c, addr); err != nil {
			return nil, err
		}
	}
	return figures{
		"kB heap":        (liveHeap() - heap) / n / 1e3,
		"kB with stacks": (heapAndStacks() - all) / n / 1e3,
		"goroutines":     float64(runtime.NumGoroutine()-goroutines) / n,
	}, nil
}

// subscribeBare speaks just enough WebSocket to subscribe.
func subscribeBare(c *cleanup, addr string) error {
	socket, err := new(net.Dialer).DialContext(context.Background(), "tcp", addr)
	if err != nil {
		return err
	}
	c.close(socket)
	if _, err := io.WriteString(socket, "GET "+companionPath+" HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"+
		"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"); err != nil {
		return err
	}
	r := bufio.NewReader(socket)
	resp, err := http.ReadResponse(r, nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	header := []byte{0x81, 0x80 | byte(len(subscribeCall)), 0, 0, 0, 0} // one text frame, masked with zeros
	if _, err := socket.Write(append(header, subscribeCall...)); err != nil {
		return err
	}
	if reply, _ := r.ReadString('}'); !strings.Contains(reply, `"result"`) {
		return fmt.Errorf("subscribe: %s, then %q", resp.Status, reply)
	}
	return nil
}

// idleCPU counts the whole process, and so the companions' pongs as well.
func idleCPU() (figures, error) {
	const window = 16 * time.Second
	var c cleanup
	defer c.run()
	url, err := runOnLoopback(&c)
	if err != nil {
		return nil, err
	}
	if err := newCrowd(10).join(&c, url+companionPath, subscribeToAlerts); err != nil {
		return nil, err
	}
	before := processCPU()
	time.Sleep(window)
	return figures{"% of a CPU": 100 * float64(processCPU()-before) / float64(window)}, nil
}

// runOnLoopback runs a whole device, with SSDP, and returns its ws URL.
func runOnLoopback(c *cleanup) (string, error) {
	network, err := privateSSDP()
	if err != nil {
		return "", err
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	c.close(listener)
	network.Listener = listener
	tv, err := pd.New(pd.Config{Network: network})
	if err != nil {
		return "", err
	}
	var running sync.WaitGroup
	running.Go(func() {
		if tv.Run(context.Background()) != nil {
			_ = listener.Close() // so that the companions fail to connect
		}
	})
	c.add(running.Wait)
	c.close(tv)
	return "ws://" + listener.Addr().String(), nil
}

func companionCosts(n int) round {
	return func() (figures, error) {
		var c cleanup
		defer c.run()
		each := func(start time.Duration) float64 { return (processCPU() - start).Seconds() * 1e6 / float64(n) }
		companions, heap, start := newCrowd(n), liveHeap(), processCPU()
		publish, err := pdAlerts(&c, companions)
		if err != nil {
			return nil, err
		}
		f := figures{"µs to join": each(start)}
		start = processCPU()
		_, err = timeAlerts(companions, publish)
		f["µs an alert"] = each(start) / alertsPerRound
		f["kB heap"] = (liveHeap() - heap) / float64(n) / 1e3
		start = processCPU()
		c.run()
		f["µs to close"] = each(start)
		return f, err
	}
}
