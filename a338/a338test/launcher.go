package a338test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/internal/netif"
)

const (
	companionDevice = "urn:schemas-atsc.org:device:companionDevice:1.0"

	launcherDescriptionPath = "/description.xml"
	launcherApplicationPath = "/launch"
)

// A launcher is the checker's own CD Launcher (5.2.1, 5.3.3 and 5.3.5). It
// records the request that a check awaits, and launches nothing.
type launcher struct {
	uuid, name string
	base       string // of its URLs
	group      netip.AddrPort
	awaited    atomic.Pointer[launch]
	stop       func() // leaves the network; it may be repeated
}

// A launch is a request that the receiver is to make of the launcher.
type launch struct {
	payload string
	mark    string // in the payload, to tell it from those of other applications
	status  int    // of the launcher's answer
	arrived chan launchRequest
}

type launchRequest struct{ method, target, body string }

// startLauncher returns the launcher, which joins the network on first use.
func (p *probe) startLauncher() (*launcher, error) {
	switch {
	case p.launcher != nil:
		return p.launcher, nil
	case p.cfg.NoSearch:
		return nil, skip("no search was made, so no launcher is advertised")
	case p.heard.reply == nil:
		return nil, skip("the receiver answered no search, so its network is unknown")
	}
	l, err := newLauncher(&p.cfg, p.heard.reply.from)
	if err != nil {
		return nil, skip("the checker's launcher cannot start: " + err.Error())
	}
	p.launcher = l
	return l, nil
}

// facing returns our interface, address and group on the receiver's link.
func (cfg *Config) facing(receiver netip.Addr) (iface netif.Interface, addr netip.Addr, group netip.AddrPort, err error) {
	all, err := netif.List()
	if err != nil {
		return iface, addr, group, err
	}
	for _, i := range netif.Select(all, cfg.Network.Interfaces) {
		for _, g := range cfg.Network.Groups {
			sources := i.Sources(g.Addr())
			if len(sources) == 0 || g.Addr().Is4() != receiver.Is4() || !i.OnLink(receiver) {
				continue
			}
			near := slices.IndexFunc(sources, func(source netip.Addr) bool {
				return slices.ContainsFunc(i.Prefixes, func(subnet netip.Prefix) bool {
					return subnet.Addr() == source.WithZone("") && subnet.Contains(receiver.WithZone(""))
				})
			})
			return i, sources[max(near, 0)], g, nil
		}
	}
	return iface, addr, group, fmt.Errorf("no interface is on the link of %v", receiver)
}

func newLauncher(cfg *Config, receiver netip.Addr) (*launcher, error) {
	iface, addr, group, err := cfg.facing(receiver)
	if err != nil {
		return nil, err
	}
	if addr.Is6() && addr.IsLinkLocalUnicast() {
		addr = addr.WithZone(iface.Name)
	}
	in, err := netif.Join(iface, group)
	if err != nil {
		return nil, err
	}
	out, err := netif.Bind(iface, addr)
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
	if err != nil {
		return nil, errors.Join(err, in.Close(), out.Close())
	}

	var id [16]byte
	_, _ = rand.Read(id[:]) // It cannot fail.
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	_, port, _ := net.SplitHostPort(listener.Addr().String()) // A TCP address has one.
	l := &launcher{
		uuid:  fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]),
		name:  fmt.Sprintf("A/338 checker %x", id[:4]),
		base:  "http://" + net.JoinHostPort(addr.WithZone("").String(), port),
		group: group,
	}
	server := &http.Server{Handler: l, ReadTimeout: cfg.Timeout, MaxHeaderBytes: 16 << 10, ErrorLog: log.New(io.Discard, "", 0)}
	stopped := make(chan struct{})
	var tasks sync.WaitGroup
	tasks.Go(func() { _ = server.Serve(listener) }) // A failure fails the checks.
	tasks.Go(func() { l.answerSearches(iface, in, out) })
	tasks.Go(func() { l.advertise(out, stopped) })
	l.stop = sync.OnceFunc(func() {
		close(stopped)
		_, _ = in.Close(), server.Close() // Nothing is left to send on either.
		tasks.Wait()
		_ = out.Close()
	})
	return l, nil
}

// headers returns what advertisements and replies to searches end with.
func (l *launcher) headers() string {
	return "CACHE-CONTROL: max-age=1800\r\nLOCATION: " + l.base + launcherDescriptionPath +
		"\r\nSERVER: a338test/1\r\nUSN: uuid:" + l.uuid + ":" + companionDevice + "\r\n\r\n"
}

// advertise announces the launcher, and takes its leave once stopped is closed.
func (l *launcher) advertise(out *netif.Conn, stopped <-chan struct{}) {
	notify := func(kind string) {
		text := "NOTIFY * HTTP/1.1\r\nHOST: " + l.group.String() + "\r\nNT: " + companionDevice + "\r\nNTS: " + kind + "\r\n"
		_ = out.Send([]byte(text+l.headers()), l.group) // The receiver can still search.
	}
	defer notify("ssdp:byebye")
	for range 3 { // in case of loss
		notify("ssdp:alive")
		select {
		case <-stopped:
			return
		case <-time.After(250 * time.Millisecond):
		}
	}
	<-stopped
}

func (l *launcher) answerSearches(iface netif.Interface, in, out *netif.Conn) {
	buf := make([]byte, 8<<10)
	for {
		n, arrival, err := in.Receive(buf)
		if err != nil {
			return
		}
		d := datagram{text: string(buf[:n]), from: arrival.From.Addr().Unmap()}
		target := strings.ReplaceAll(d.get("ST"), " ", "") // The example in 5.3.1.3 has a space.
		if strings.HasPrefix(d.text, "M-SEARCH") && iface.OnLink(d.from) && (target == companionDevice || target == "ssdp:all") {
			_ = out.Send([]byte("HTTP/1.1 200 OK\r\nEXT:\r\nST: "+companionDevice+"\r\n"+l.headers()), arrival.From) // as if lost
		}
	}
}

func (l *launcher) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet && r.URL.Path == launcherDescriptionPath {
		w.Header().Set("Content-Type", `text/xml; charset="utf-8"`)
		w.Header().Set("Application-URL", l.base+launcherApplicationPath)
		_, _ = io.WriteString(w, `<?xml version="1.0" encoding="UTF-8"?><root xmlns="urn:schemas-upnp-org:device-1-0">`+
			`<specVersion><major>1</major><minor>0</minor></specVersion><device><deviceType>`+companionDevice+`</deviceType>`+
			`<friendlyName>`+l.name+`</friendlyName><manufacturer>secondscreen</manufacturer><modelName>a338test</modelName>`+
			`<UDN>uuid:`+l.uuid+`</UDN></device></root>`)
		return
	}
	body, _ := io.ReadAll(io.LimitReader(r.Body, maxMessageText)) // One that is cut short fails its check.
	awaited := l.awaited.Load()
	if awaited == nil || !strings.Contains(string(body), awaited.mark) {
		http.Error(w, "no check awaits this request", http.StatusForbidden)
		return
	}
	select {
	case awaited.arrived <- launchRequest{r.Method, r.RequestURI, string(body)}:
	default: // a repeat
	}
	w.WriteHeader(awaited.status)
}

// expect returns a new launch, which the launcher will answer with status.
func (l *launcher) expect(status int) *launch {
	mark := rand.Text()
	next := &launch{
		payload: `{"launch":[{"launchUrl":"https://companion.example/` + mark + `","appType":"html"}]}`,
		mark:    mark, status: status, arrived: make(chan launchRequest, 1),
	}
	l.awaited.Store(next)
	return next
}

// judge waits for the request, and holds it to 5.2.1. If none comes, it returns
// the error of ctx.
func (l *launch) judge(ctx context.Context, messages *transcript) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case r := <-l.arrived:
		messages.received(r.method + " " + r.target + "\r\n\r\n" + r.body)
		messages.sent(fmt.Sprint(l.status, " ", http.StatusText(l.status)))
		if r.method != http.MethodPost || r.target != launcherApplicationPath {
			return fmt.Errorf("the request is %s %s, want a POST to the Application-URL, %s", r.method, r.target, launcherApplicationPath)
		}
		var got, want any
		if errors.Join(json.Unmarshal([]byte(r.body), &got), json.Unmarshal([]byte(l.payload), &want)) != nil || !reflect.DeepEqual(got, want) {
			return fmt.Errorf("the body is %s, want %s", r.body, l.payload)
		}
		return nil
	}
}
