//go:build netns && linux

package netns

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// throttle limits what a port sends to its host. Like an access point, it
// queues for a while and then drops.
func (l lan) throttle(port string, kbit int) {
	l.run("tc qdisc add dev %s root tbf rate %dkbit burst 4kb latency 300ms", port, kbit)
}

// weakHome returns a home of two hosts in the given roles, with a slow link between them.
func weakHome(t *testing.T, tvRole, phoneRole string, kbit int) home {
	t.Helper()
	t.Parallel()
	h := home{newLAN(t), newHost(t, tvRole, "tv"), newHost(t, phoneRole, "phone")}
	h.plug(h.tv, "eth0", "10.0.1.1/24")
	h.plug(h.phone, "eth0", "10.0.1.2/24")
	h.throttle("tv-eth0", kbit)
	h.throttle("phone-eth0", kbit)
	h.tv.tell("eth0")
	h.tv.await("ready", "true")
	h.phone.tell("eth0")
	h.phone.await("ready", "true")
	return h
}

// The guide takes about 8 s to list, which is longer than the phone's Timeout
// and its keep-alive.
func TestAlertOvertakesTheGuide(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ before, during, fact string }{
		"notification": {before: "follow", fact: "listed"},
		"first list":   {during: "follow", fact: "listed"},
		"query":        {during: "query", fact: "answered"},
		"fragments":    {during: "fetch", fact: "fetched"},
	} {
		t.Run(name, func(t *testing.T) {
			h := weakHome(t, "guide tv", "guide phone", 1000)
			if c.before != "" {
				h.phone.tell(c.before)
				h.phone.await(c.fact, "0")
			}
			load, want := "list", strconv.Itoa(listedURLs)
			if c.during == "fetch" {
				load, want = "load", strconv.Itoa(loadedFragments)
			}
			h.tv.tell(load)
			h.tv.await("done", load)
			if c.during != "" {
				h.phone.tell(c.during)
			}
			time.Sleep(2 * time.Second)

			start := time.Now()
			h.tv.tell("flood")
			h.phone.await("alert", "flood")
			took := time.Since(start)
			t.Logf("the alert took %v", took)
			if took > 2*time.Second || h.phone.latest(c.fact) == want {
				t.Errorf("the alert took %v, and the guide was at %q of %s", took, h.phone.latest(c.fact), want)
			}
			h.phone.await(c.fact, want)
			h.phone.reported("online", "true")
		})
	}
}

const listedURLs, loadedFragments = 5000, 24 // each is about 1 MB

// playGuideTV lists or loads a guide on command. Any other command is an alert.
func playGuideTV(network discovery.Network, commands *bufio.Scanner) {
	tv, err := pd.New(pd.Config{Network: network})
	must(err)
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	running.Go(func() { must(tv.Run(ctx)) })
	report("ready", true)
	for commands.Scan() {
		switch command := commands.Text(); command {
		case "list":
			urls := make([]a338.GuideURL, listedURLs)
			for i := range urls {
				urls[i] = a338.GuideURL{Type: a338.GuideContent, URL: fmt.Sprintf("http://10.0.1.1/%0150d", i)}
			}
			must(tv.SetGuideURLs(urls))
		case "load":
			for i := range loadedFragments {
				must(tv.LoadGuide(fmt.Appendf(nil, `<Content id="c%d" version="1"><Name text="%040000d"/></Content>`, i, i)))
			}
		default:
			must(tv.PublishAlerts(fmt.Appendf(nil, alertXML, command)))
		}
		report("done", commands.Text())
	}
}

// playGuidePhone reports alerts, and follows, queries or fetches the guide on command.
func playGuidePhone(network discovery.Network, commands *bufio.Scanner) {
	ctx := context.Background()
	dev, err := cd.FindFirst(ctx, &cd.Config{Network: network})
	must(err)
	c, err := cd.Dial(ctx, dev, &cd.Config{Network: network, KeepAlive: keepAlive, Timeout: 5 * time.Second})
	must(err)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer c.Close()
	alerts, err := c.Alerts(ctx)
	must(err)
	statuses, err := c.Status(ctx)
	must(err)
	wg.Go(func() {
		for table := range alerts.All() {
			for _, alert := range table.Alerts {
				report("alert", alert.ID)
			}
		}
	})
	wg.Go(func() {
		for status := range statuses.All() {
			report("online", status.State != cd.Disconnected)
		}
	})
	report("ready", true)
	for commands.Scan() {
		switch commands.Text() {
		case "follow":
			lists, err := c.GuideURLs(ctx)
			must(err)
			wg.Go(func() {
				for urls := range lists.All() {
					report("listed", len(urls))
				}
			})
		case "query":
			urls, err := c.QueryGuideURLs(ctx, "")
			must(err)
			report("answered", len(urls))
		case "fetch":
			guide, err := c.Guide(ctx, "")
			must(err)
			report("fetched", len(guide.Fragments()))
		}
	}
}

// The message takes 12 s, or six times the sender's keep-alive, and much of that
// is spent in the sender's kernel. The receiver sends no pings, like a browser.
func TestLongMessageOutlastsTheKeepAlive(t *testing.T) {
	t.Parallel()
	for _, kbit := range []int{200, 800} {
		for _, sender := range []string{"server", "client"} {
			t.Run(fmt.Sprint(sender, " at ", kbit), func(t *testing.T) {
				from, to := socketPair(t, sender, kbit)
				size := strconv.Itoa(kbit * 1000 / 8 * 12)
				from.tell(size)
				to.await("received", size)
				to.tell("1")
				from.await("received", "1")
			})
		}
	}
}

// The kernel of a suspended process goes on acknowledging what it is sent.
func TestSuspendedPeerIsNoticed(t *testing.T) {
	t.Parallel()
	for name, size := range map[string]string{"short messages": "100", "long messages": "1000000"} {
		t.Run(name, func(t *testing.T) {
			from, to := socketPair(t, "server", 800)
			to.signal(syscall.SIGSTOP)
			for range 20 {
				from.tell(size)
				time.Sleep(keepAlive / 4)
			}
			from.patience = keepAlive
			from.await("ended", ws.ErrSilent.Error())
		})
	}
}

// socketPair returns the two ends of a WebSocket, of which only the first pings.
func socketPair(t *testing.T, pinger string, kbit int) (from, to *host) {
	t.Helper()
	if pinger == "server" {
		h := weakHome(t, "pinging server", "client", kbit)
		return h.tv, h.phone
	}
	h := weakHome(t, "server", "pinging client", kbit)
	return h.phone, h.tv
}

// playSocket is one end of a WebSocket. Each command is the size of a message to send.
func playSocket(role string, commands *bufio.Scanner) {
	const address = "10.0.1.1:8338"
	cfg := &ws.Config{KeepAlive: -1}
	if strings.HasPrefix(role, "pinging") {
		cfg.KeepAlive = keepAlive
	}
	var conn *ws.Conn
	var err error
	if strings.HasSuffix(role, "server") {
		conn = acceptOne(address, cfg)
	} else {
		conn, err = ws.Dial(context.Background(), "ws://"+address, cfg)
		must(err)
		report("ready", true)
	}
	var reading sync.WaitGroup
	defer reading.Wait()
	defer conn.Close(ws.Normal, "")
	reading.Go(func() {
		for {
			_, data, err := conn.Read()
			if err != nil {
				report("ended", err)
				return
			}
			report("received", len(data))
		}
	})
	for commands.Scan() {
		size, err := strconv.Atoi(commands.Text())
		must(err)
		_ = conn.Write(ws.Binary, make([]byte, size)) // the reader reports a failure
	}
}

func acceptOne(address string, cfg *ws.Config) *ws.Conn {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	must(err)
	accepted := make(chan *ws.Conn)
	server := &http.Server{ReadHeaderTimeout: patience, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := ws.Accept(w, r, cfg)
		must(err)
		accepted <- conn
	})}
	defer server.Close()
	go func() { _ = server.Serve(listener) }()
	report("ready", true)
	return <-accepted
}
