package gena

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/secondscreen/secondscreen/internal/systime"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func equal[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("-want +got:\n%s", diff)
	}
}

// A rig is a publisher whose dialer records and hands out pipes, and so never
// connects. Port 9 refuses.
type rig struct {
	*Publisher
	dialled chan string
	conns   chan net.Conn
}

func inRig(t *testing.T, cfg Config, f func(*testing.T, rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := rig{NewPublisher(cfg), make(chan string, 64), make(chan net.Conn, 64)}
		r.transport = func() *http.Transport {
			transport := newTransport(nil)
			transport.DialContext = func(_ context.Context, _, addr string) (net.Conn, error) {
				if r.dialled <- addr; strings.HasSuffix(addr, ":9") {
					return nil, errors.New("refused")
				}
				near, far := net.Pipe()
				r.conns <- far
				return near, nil
			}
			return transport
		}
		defer r.Close()
		f(t, r)
	})
}

func request(method, target, body string, headers ...string) *http.Request {
	r := httptest.NewRequest(method, target, strings.NewReader(body)) // from 192.0.2.1
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		r.Header.Set(name, value)
		if name == "From" {
			r.RemoteAddr = value
		}
	}
	return r
}

func (r rig) ask(method string, headers ...string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.ServeHTTP(w, request(method, "/", "", headers...))
	return w
}

const (
	ownCallback = "CALLBACK: <http://192.0.2.1:5000/cb>"
	ntEvent     = "NT: upnp:event"
)

func (r rig) join(headers ...string) (sid string) {
	return map[string][]string(r.ask("SUBSCRIBE", append([]string{ntEvent, ownCallback}, headers...)...).Header())["SID"][0]
}

// answer reads one event, answers it, and returns its SEQ and the value of A.
func answer(t *testing.T, c net.Conn, status int) string {
	t.Helper()
	req, err := http.ReadRequest(bufio.NewReader(c))
	if err != nil {
		t.Fatal(err)
	}
	body, _ := io.ReadAll(req.Body)
	event, _ := Parse(body)
	values := event.Values
	fmt.Fprintf(c, "HTTP/1.1 %d X\r\nLocation: http://192.0.2.2/\r\nContent-Length: 0\r\n\r\n", status)
	return req.Header.Get("SEQ") + ":" + values["A"]
}

func TestFirstEventOnTheWire(t *testing.T) {
	inRig(t, Config{Server: "a/1 UPnP/1.0 b/1"}, func(t *testing.T, r rig) {
		r.Publish(Property{"A", "old"}, Property{"B", ""})
		r.Publish(Property{"A", `<a b="c">&`})
		r.Publish(Property{"not a name", "x"})
		w := r.ask("SUBSCRIBE", ntEvent, ownCallback, "TIMEOUT: Second-infinite")
		sid := map[string][]string(w.Header())["SID"][0]
		equal(t, http.Header{"SID": {sid}, "TIMEOUT": {"Second-1800"}, "Server": {"a/1 UPnP/1.0 b/1"}, "Content-Length": {"0"}}, w.Header())
		equal(t, true, w.Flushed)
		c := <-r.conns
		time.AfterFunc(time.Second, func() { r.Close() })
		got, _ := io.ReadAll(c)
		head, body, _ := strings.Cut(string(got), "\r\n\r\n")
		equal(t, "NOTIFY /cb HTTP/1.1\r\nHost: 192.0.2.1:5000\r\nContent-Length: "+strconv.Itoa(len(body))+
			"\r\nCONTENT-TYPE: text/xml; charset=\"utf-8\"\r\nNT: upnp:event\r\nNTS: upnp:propchange\r\nSEQ: 0\r\nSID: "+sid, head)
		_, body, _ = strings.Cut(body, "\n")
		equal(t, `<e:propertyset xmlns:e="urn:schemas-upnp-org:event-1-0"><e:property><A>&lt;a b="c"&gt;&amp;</A></e:property>`+
			`<e:property><B></B></e:property></e:propertyset>`, strings.Replace(body, "<B/>", "<B></B>", 1))
	})
}

func TestPublisherRefusals(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		for _, callback := range []string{
			"", "<>", "http://192.0.2.1/", "<http://192.0.2.1/", "<https://192.0.2.1/>", "<http://192.0.2.2/>",
			"<http://phone.example/>", "<http://192.0.2.1@192.0.2.2/>", "<http://192.0.2.1:0/>", "<http://192.0.2.1:65536/>",
			"<http://192.0.2.1/><http://192.0.2.2/>", strings.Repeat("<http://192.0.2.1/>", 9),
			"<http://192.0.2.1/" + strings.Repeat("a", 2048) + ">",
		} {
			if got := r.ask("SUBSCRIBE", ntEvent, "CALLBACK: "+callback).Code; got != 412 {
				t.Errorf("callback %q: status %d", callback, got)
			}
		}
		equal(t, 412, r.ask("SUBSCRIBE", ownCallback).Code)
		equal(t, 412, r.ask("SUBSCRIBE", "SID: uuid:1").Code)
		equal(t, 412, r.ask("UNSUBSCRIBE").Code)
		equal(t, 400, r.ask("SUBSCRIBE", "SID: uuid:1", ntEvent).Code)
		equal(t, 400, r.ask("UNSUBSCRIBE", "SID: uuid:1", ownCallback).Code)
		equal(t, 405, r.ask("GET").Code)
		synctest.Wait()
		equal(t, 0, len(r.dialled))
	})
}

func TestCallbackAddresses(t *testing.T) {
	allow := func(_, callback netip.Addr) bool { return callback == netip.MustParseAddr("192.0.2.7") }
	inRig(t, Config{AllowCallback: allow}, func(t *testing.T, r rig) {
		r.join("From: [fe80::1%eth0]:1", "CALLBACK: <http://[fe80::1%25wlan0]:81/>")
		equal(t, "[fe80::1%eth0]:81", <-r.dialled)
		r.join("From: [fe80::1%eth0]:1", "CALLBACK: <http://[fe80::1%wlan0]:82/>")
		equal(t, "[fe80::1%eth0]:82", <-r.dialled)
		r.join("CALLBACK: <http://192.0.2.7:9/> <http://192.0.2.1>")
		equal(t, "192.0.2.7:9", <-r.dialled)
		equal(t, "192.0.2.1:80", <-r.dialled)
	})
}

func TestSubscriptionCaps(t *testing.T) {
	inRig(t, Config{MaxSubscribers: 4}, func(t *testing.T, r rig) {
		from := func(n int) int {
			return r.ask("SUBSCRIBE", ntEvent, fmt.Sprintf("From: 192.0.2.%d:1", n), fmt.Sprintf("CALLBACK: <http://192.0.2.%d/>", n)).Code
		}
		sid := r.join()
		equal(t, []int{503, 200, 200, 200, 503}, []int{from(1), from(2), from(3), from(4), from(5)})
		equal(t, 200, r.ask("UNSUBSCRIBE", "SID: "+sid).Code)
		equal(t, 200, from(5))
		r.Close()
		equal(t, 503, from(6))
	})
}

func TestRenewalAndExpiry(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		sid := r.join("TIMEOUT: Second-10")
		c := <-r.conns
		equal(t, "0:", answer(t, c, 200))
		time.Sleep(9 * time.Second)
		equal(t, 200, r.ask("SUBSCRIBE", "SID: "+sid, "TIMEOUT: Second-20").Code)
		start := time.Now()
		rest, _ := io.ReadAll(c)
		equal(t, "", string(rest))
		equal(t, 20*time.Second, time.Since(start))
		equal(t, 412, r.ask("SUBSCRIBE", "SID: "+sid).Code)
	})
}

func TestRenewalMakesUpForAnAbandonedEvent(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		sid := r.join()
		equal(t, "0:", answer(t, <-r.conns, 200))
		r.Publish(Property{"A", "missed"})
		time.Sleep(notifyTimeout + time.Second)
		r.ask("SUBSCRIBE", "SID: "+sid)
		c := <-r.conns
		equal(t, "2:missed", answer(t, c, 200))
		synctest.Wait()
		r.ask("SUBSCRIBE", "SID: "+sid)
		r.Publish(Property{"A", "next"})
		equal(t, "3:next", answer(t, c, 200))
	})
}

func TestDeadSubscriberDelaysNobody(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		r.join()
		slow := <-r.conns
		sid := r.join()
		quick := <-r.conns
		equal(t, "0:", answer(t, quick, 200))
		start := time.Now()
		for i := 1; i <= 100; i++ {
			r.Publish(Property{"A", strconv.Itoa(i)})
			equal(t, fmt.Sprintf("%d:%d", i, i), answer(t, quick, 200))
		}
		equal(t, 0, time.Since(start))

		r.ask("UNSUBSCRIBE", "SID: "+sid)
		for i := 101; i <= maxQueued+1; i++ {
			r.Publish(Property{"A", strconv.Itoa(i)})
		}
		equal(t, "0:", answer(t, slow, 200))
		equal(t, "4097:4097", answer(t, slow, 200))
	})
}

func TestFailedEventsAndWrap(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		sid := r.join()
		c := <-r.conns
		equal(t, "0:", answer(t, c, 412))
		r.mu.Lock()
		r.subscribers[sid].seq = math.MaxUint32
		r.mu.Unlock()
		r.Publish(Property{"A", "x"})
		equal(t, "4294967295:x", answer(t, c, 307))
		time.Sleep(time.Minute)
		r.Publish(Property{"A", "y"})
		equal(t, "1:y", answer(t, c, 412))
		synctest.Wait()
		equal(t, 412, r.ask("SUBSCRIBE", "SID: "+sid).Code)
		equal(t, 1, len(r.dialled))
	})
}

func FuzzHeaders(f *testing.F) {
	f.Add("<http://192.0.2.1:80/a?b> <http://[::ffff:192.0.2.1]/>", "Second-1800.0")
	f.Fuzz(func(t *testing.T, callback, timeout string) {
		if d := parseLease(timeout); d < time.Second || d > maxLease {
			t.Errorf("lease %v", d)
		}
		callbacks, _ := parseCallbacks(request("SUBSCRIBE", "/", "", "CALLBACK: "+callback), nil)
		for _, c := range callbacks {
			if !strings.HasPrefix(c, "http://192.0.2.1:") {
				t.Errorf("admitted %q", c)
			}
		}
	})
}

func TestLeaseRunsOutInStandby(t *testing.T) {
	inRig(t, Config{}, func(t *testing.T, r rig) {
		sid := r.join("TIMEOUT: Second-300")
		equal(t, "0:", answer(t, <-r.conns, 200))
		systime.FakeStandby(time.Hour)
		time.Sleep(11 * time.Second)
		equal(t, 412, r.ask("SUBSCRIBE", "SID: "+sid).Code)
	})
}
