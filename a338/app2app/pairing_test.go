package app2app

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
)

func TestFramesOnTheWire(t *testing.T) {
	r := newRig(t, Config{})
	socket, err := net.Dial("tcp", r.server.Listener.Addr().String())
	check(t, err)
	defer socket.Close()
	check(t, socket.SetDeadline(time.Now().Add(30*time.Second)))
	in := bufio.NewReader(socket)
	exchange := func(send, want string) {
		t.Helper()
		_, err := io.WriteString(socket, send)
		check(t, err)
		got := make([]byte, len(want))
		if _, err := io.ReadFull(in, got); err != nil || string(got) != want {
			t.Fatalf("read %q, %v; want %q", got, err, want)
		}
	}
	exchange("GET /phone/quiz HTTP/1.1\r\nHost: 127.0.0.1\r\nOrigin: http://elsewhere.example\r\n"+
		"Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"+
		"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Extensions: permessage-deflate\r\n\r\n", "")
	resp, err := http.ReadResponse(in, nil)
	check(t, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusSwitchingProtocols || resp.Header.Get("Sec-WebSocket-Extensions") != "" {
		t.Fatalf("handshake: %s %v", resp.Status, resp.Header)
	}

	// The pong shows that the relay has read the early message.
	const mask = "\x00\x00\x00\x00"
	exchange("\x81\x85"+mask+"early"+"\x89\x81"+mask+"p", "\x8a\x01p")
	tv := r.open(r.local + "quiz")
	tv.hear("pairingcompleted")
	exchange("\x82\x82"+mask+"\xff\x00", "\x81\x10pairingcompleted")
	tv.hearType(websocket.MessageBinary, "\xff\x00")
	tv.say("é")
	tv.say("")
	exchange("", "\x81\x02é\x81\x00")
	exchange("\x88\x85"+mask+"\x0f\xa1bye", "\x88\x05\x0f\xa1bye")
	tv.hearClose(4001)
}

func TestEqualEndpointsPair(t *testing.T) {
	r := newRig(t, Config{})
	long := strings.Repeat("e", statedEndpoint)
	for _, tc := range [][2]string{
		{"org.example.quiz", "org.example.quiz"},
		{"a/b/?c=d&e", "a/b/?c=d&e"},
		{"?only=query", "?only=query"},
		{"a?100%", "a?100%"},
		{"%7Ea?b=%c3%a9", "~a?b=%C3%A9"},
		{long, long},
	} {
		wantPaired(r.open(r.local+tc[0]), r.open(r.remote+tc[1]))
		wantPaired(r.open(r.remote+tc[0]), r.open(r.local+tc[1]))
	}
}

func TestOthersStayUnpaired(t *testing.T) {
	r := newRig(t, Config{})
	var ends []bare
	for _, url := range []string{
		r.local + "a?x=1", r.remote + "a?x=2", r.remote + "a", r.remote + "A?x=1", r.remote + "a%3Fx=1", r.remote + "a/?x=1",
		r.local + "b", r.local + "b", r.remote + "c", r.remote + "c",
	} {
		ends = append(ends, r.open(url))
	}
	r.openPair("d")
	r.Reset()
	for _, e := range ends {
		e.hearClose(websocket.StatusGoingAway) // with no greeting before it
	}
}

func TestOldestPairsFirst(t *testing.T) {
	r := newRig(t, Config{})
	for _, bases := range [][2]string{{r.local, r.remote}, {r.remote, r.local}} {
		var waiting []bare
		for range statedWaiting {
			waiting = append(waiting, r.open(bases[0]+"quiz"))
		}
		for _, w := range waiting {
			wantPaired(w, r.open(bases[1]+"quiz"))
		}
	}
}

func TestLeaversAndFailedHandshakesTakeNoPartner(t *testing.T) {
	r := newRig(t, Config{})
	check(t, r.open(r.local+"quiz").Close(websocket.StatusNormalClosure, ""))
	r.awaitConns(0)
	tv := r.open(r.local + "quiz")
	resp, err := r.server.Client().Get(r.server.URL + "/phone/quiz")
	check(t, err)
	resp.Body.Close()
	if resp.StatusCode != http.StatusUpgradeRequired {
		t.Errorf("a plain GET got %s", resp.Status)
	}
	wantPaired(tv, r.open(r.remote+"quiz"))
	r.awaitConns(2)
}

func TestClosingEndsThePair(t *testing.T) {
	r := newRig(t, Config{})
	tv, phone := r.openPair("quiz")
	next := r.open(r.local + "quiz")
	tv.say("last words")
	check(t, tv.Close(4000, "done"))
	phone.hear("last words")
	phone.hearClose(4000)

	// The waiting end was not given to the survivor.
	phone = r.open(r.remote + "quiz")
	wantPaired(next, phone)
	check(t, phone.CloseNow())
	next.hearClose(websocket.StatusGoingAway)
	r.awaitConns(0)
}

func TestFragmentedMessage(t *testing.T) {
	tv, phone := newRig(t, Config{}).openPair("quiz")
	const frame = statedMessage / 4
	want := strings.Repeat("0123456789abcdef", statedMessage/16)
	w, err := tv.Writer(tv.ctx, websocket.MessageText)
	check(t, err)
	for rest := want; rest != ""; rest = rest[frame:] {
		_, err := io.WriteString(w, rest[:frame])
		check(t, err)
	}
	check(t, w.Close())
	phone.hear(want)
}

// FuzzEndpoint checks that the relay reads the name that Dial was given.
func FuzzEndpoint(f *testing.F) {
	for _, name := range []string{"quiz", "a/b?c=d", "é #?é #", "?", "%zz", "@host/\r\n", "/x"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		target, err := endpointURL("ws://tv.example", name)
		if err != nil && (name == "" || strings.Contains(name, "%")) {
			return
		}
		check(t, err)
		u, err := url.Parse(target)
		if err != nil || u.Host != "tv.example" {
			t.Fatalf("%q became %q: %v", name, target, err)
		}
		u, err = url.ParseRequestURI(u.RequestURI())
		check(t, err)
		path, query, _ := strings.Cut(name, "?")
		if got := endpointOf(u); !strings.Contains(name, "%") && got != (endpoint{path, query}) {
			t.Errorf("%q arrived as %q", name, got)
		}
	})
}
