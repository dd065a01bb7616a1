package control_test

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

func TestLargestSCPDIsRead(t *testing.T) {
	padded := func(doc string) string { return doc + strings.Repeat(" ", 1<<20-len(doc)) }
	wire := &clientWire{status: http.StatusOK, body: padded("<scpd><actionList><action><name>Get</name></action></actionList></scpd>")}
	if scpd, err := wire.client(t).SCPD(t.Context()); err != nil || scpd.Action("Get") == nil {
		t.Errorf("the largest SCPD: %v", err)
	}
}

// subscribeToMute subscribes to a device that sends nothing, and returns the
// callback that it was given.
func subscribeToMute(t *testing.T) (*control.Stream[control.Event], *url.URL) {
	t.Helper()
	callbacks := make(chan string, 1)
	events, err := subscribeTo(t, "/e", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("SID", "uuid:1")
		if callback := r.Header.Get("CALLBACK"); callback != "" {
			callbacks <- strings.Trim(callback, "<>")
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	callback, err := url.Parse(<-callbacks)
	if err != nil {
		t.Fatal(err)
	}
	return events, callback
}

func dialCallback(t *testing.T, callback *url.URL) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", callback.Host)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestCallbackConnectionsAreBounded(t *testing.T) {
	answered := func(conn net.Conn) bool {
		fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")
		_, err := conn.Read(make([]byte, 1))
		return err == nil
	}
	for _, count := range []int{32, 33} {
		_, callback := subscribeToMute(t)
		conns := make([]net.Conn, count)
		for i := range conns {
			conns[i] = dialCallback(t, callback)
		}
		checkEqual(t, true, answered(conns[count-1]))
		checkEqual(t, count == 32, answered(conns[0]))
	}
}

func TestUnreadEventsAreBounded(t *testing.T) {
	const limit = 8192
	events, callback := subscribeToMute(t)
	conn := dialCallback(t, callback)
	notify := func(from, to int) {
		for seq := from; seq < to; seq++ {
			fmt.Fprintf(conn, "NOTIFY %s HTTP/1.1\r\nHost: %s\r\nNT: upnp:event\r\nNTS: upnp:propchange\r\nSID: uuid:1\r\n"+
				"SEQ: %d\r\nContent-Length: 14\r\n\r\n<propertyset/>", callback.Path, callback.Host, seq)
		}
	}

	go notify(0, limit)
	answers := bufio.NewReader(conn)
	for range limit {
		resp, err := http.ReadResponse(answers, nil)
		if err != nil {
			t.Fatal(err)
		}
		resp.Body.Close()
	}
	checkEqual(t, true, events.Err() == nil)
	notify(limit, limit+1)
	_, _ = answers.ReadByte() // an answer or a hang-up, either after the event
	checkEqual(t, true, errors.Is(events.Err(), control.ErrOverflow))
	checkEqual(t, limit, len(slices.Collect(events.All())))
}
