//go:build interop

package interop

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A weakLink forwards TCP to a TV. All that the TV sends shares 1 Mbit/s.
type weakLink struct {
	air     sync.Mutex
	carried atomic.Int64
}

// serve returns the address by which page is reached over the link.
func (l *weakLink) serve(t *testing.T, page string) string {
	u := must(url.Parse(page))
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	go func(target string) {
		for phone, err := listener.Accept(); err == nil; phone, err = listener.Accept() {
			go l.forward(t, phone, target)
		}
	}(u.Host)
	u.Host = listener.Addr().String()
	return u.String()
}

func (l *weakLink) forward(t *testing.T, phone net.Conn, target string) {
	defer phone.Close()
	tv, err := new(net.Dialer).DialContext(t.Context(), "tcp", target)
	if err != nil {
		return
	}
	defer tv.Close()
	go func() { _, _ = io.Copy(tv, phone); tv.Close() }()
	packets := make([]byte, 4000)
	for n, err := tv.Read(packets); err == nil; n, err = tv.Read(packets) {
		l.air.Lock()
		time.Sleep(time.Duration(n) * 8 * time.Microsecond)
		l.air.Unlock()
		l.carried.Add(int64(n))
		if _, err := phone.Write(packets[:n]); err != nil {
			return
		}
	}
}

func TestCompanionPageShowsAnAlertDuringALongGuide(t *testing.T) {
	tv := startTV(t)
	var link weakLink
	page := openPage(t, link.serve(t, tv.printed["companion page"]))
	showGuide(tv, "Nature", time.Now().Add(time.Hour/2), "First")
	page.shows("#now h2", "First")
	const fragments, idSize = 500, 1000 // a list names each ID twice
	for i := range fragments {
		tv.command("guide", pageFile(t, fmt.Sprintf(`<Content id="%0*d" version="1"/>`, idSize, i)))
	}
	time.Sleep(2 * time.Second)

	start := time.Now()
	tv.command("alert", pageFile(t, `<AEAT><AEA aeaId="a" aeaType="alert" audience="public" priority="4">
		<AEAText xml:lang="en">Take cover</AEAText></AEA></AEAT>`))
	page.shows(".alert .message", "Take cover")
	took, carried := time.Since(start), link.carried.Load()
	time.Sleep(time.Second)
	t.Logf("the alert took %v", took)
	if rest := link.carried.Load() - carried; took > 2*time.Second || rest < 20_000 {
		t.Errorf("the alert took %v, and %d bytes of the guide came in the next second", took, rest)
	}
}

func TestCompanionPagePicksItsServiceFromAnUnfilteredList(t *testing.T) {
	tv := startTV(t)
	showGuide(tv, "Nature", time.Now().Add(time.Hour/2), "First", "Second")
	soon := uint32(time.Now().Unix() + 2208988800 + 600)
	tv.command("guide", pageFile(t, `<Service id="other" version="1" globalServiceID="urn:other"><Name text="Other"/></Service>`))
	tv.command("guide", pageFile(t, fmt.Sprintf(`<Schedule id="other-day" version="1"><ServiceReference idRef="other"/>
		<ContentReference idRef="x"><PresentationWindow startTime="%d" duration="60"/></ContentReference></Schedule>`, soon)))
	page := openPage(t, tv.printed["companion page"])
	page.step("answer", "org.atsc.query.serviceGuideUrls", `{"urlList":[
		{"sgType":"Service","sgUrl":"/a338/guide/Service/other.xml"},
		{"sgType":"Service","sgUrl":"/a338/guide/Service/s.xml"},
		{"sgType":"Schedule","sgUrl":"/a338/guide/Schedule/other-day.xml"},
		{"sgType":"Schedule","sgUrl":"/a338/guide/Schedule/day.xml"},
		{"sgType":"Content","sgUrl":"/a338/guide/Content/c0.xml","content":"c0"},
		{"sgType":"Content","sgUrl":"/a338/guide/Content/c1.xml","content":"c1"}]}`)
	page.step("intercept")
	page.shows("#service, #now h2, #next h3", "7.1 Nature", "First", "Second")
}

func TestCompanionPageMakesDoWithOneConnection(t *testing.T) {
	for _, loser := range []string{"newer", "older"} {
		t.Run("the TV ends the "+loser, func(t *testing.T) {
			tv := startTV(t)
			page := openPage(t, tv.printed["companion page"])
			page.step("allowOne", loser)
			showGuide(tv, "Nature", time.Now().Add(time.Hour/2), "First", "Second")
			page.shows("#status, #now h2", "Connected", "First")
			tv.command("guide", pageFile(t, `<Content id="c0" version="2"><ServiceReference idRef="s"/><Name text="Changed"/></Content>`))
			page.shows("#status, #now h2", "Connected", "Changed")
		})
	}
}
