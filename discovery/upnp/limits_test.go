package upnp_test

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

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

func TestLargestDocumentsAreRead(t *testing.T) {
	padded := func(doc string) string { return doc + strings.Repeat(" ", 1<<20-len(doc)) }
	wire := &clientWire{status: http.StatusOK, body: padded("<scpd><actionList><action><name>Get</name></action></actionList></scpd>")}
	if scpd, err := wire.client(t).SCPD(t.Context()); err != nil || scpd.Action("Get") == nil {
		t.Errorf("the largest SCPD: %v", err)
	}

	l, echo := newHostedLamp(t), padded(hostEnvelope(`<u:Echo xmlns:u="`+hostedType+`"><Text/></u:Echo>`))
	checkEqual(t, 200, askHost(l, "POST", "/upnp/1/control", hostedType+"#Echo", echo).Code)
	checkEqual(t, 413, askHost(l, "POST", "/upnp/1/control", hostedType+"#Echo", echo+" ").Code)
}

func TestUnreadEventsAreBounded(t *testing.T) {
	const limit = 8192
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
	conn, err := net.Dial("tcp", callback.Host)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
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
	checkEqual(t, true, errors.Is(events.Err(), upnp.ErrOverflow))
	checkEqual(t, limit, len(slices.Collect(events.All())))
}
