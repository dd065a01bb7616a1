package script_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/a105/script"
	"github.com/secondscreen/secondscreen/discovery"
	"github.com/secondscreen/secondscreen/internal/rig/testenv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// A phone is a second screen of a rig's receiver.
type phone struct {
	*screen.Client
	rig *rig
}

func newRigWithPhone(t *testing.T) (*rig, phone) {
	t.Helper()
	engine := a105.New(a105.Config{Offline: true})
	receiver, err := screen.NewReceiver(engine, screen.Config{})
	if err != nil {
		t.Fatal(err)
	}
	r := newRigOn(t, engine, script.Config{Screen: receiver})
	server := httptest.NewServer(receiver)
	client, err := screen.Dial(t.Context(), discovery.Device{Location: server.URL + screen.DescriptionPath}, nil)
	r.ok(err)
	t.Cleanup(func() {
		r.ok(errors.Join(client.Close(), receiver.Close()))
		server.Close()
	})
	return r, phone{client, r}
}

// connect waits until an application is prepared, and connects to it.
func (p phone) connect() net.Conn {
	p.rig.t.Helper()
	ctx := testenv.Context(p.rig.t)
	statuses, err := p.WatchTwoWay(ctx)
	p.rig.ok(err)
	defer statuses.Close()
	for status := (screen.TwoWayStatus{}); !status.Prepared; {
		status, err = statuses.Next(ctx)
		p.rig.ok(err)
	}
	conn, err := p.DialTwoWay(ctx)
	p.rig.ok(err)
	p.rig.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestAppURLReachesThePhone(t *testing.T) {
	r, phone := newRigWithPhone(t)
	offers := func(want screen.App) {
		t.Helper()
		if got, err := phone.App(t.Context()); got != want || err != nil {
			t.Errorf("got %v, %v, want %v", got, err, want)
		}
	}
	p := r.launch("e=1.1")
	p.want("setAppURL", `{"url":"http://tv.example/phone?a=1&b","name":"<Quiz>"}`, "{}")
	p.at("http://other.example").want("setAppURL", `{"url":"http://other.example/"}`, forbidden)
	p.want("setAppURL", `{"name":"`+strings.Repeat("a", 8<<10+1)+`"}`, "OperationError")
	offers(screen.App{URL: "http://tv.example/phone?a=1&b", Name: "<Quiz>"})
	p.want("setAppURL", `{"url":"","name":""}`, "{}")
	offers(screen.App{})
}

func TestBytesPassBothWaysAndAfterASuspension(t *testing.T) {
	r, phone := newRigWithPhone(t)
	p := r.launch("e=1.1")
	s := p.listen("bytes")
	p.want("setStatus", "true", "{}")
	for range 2 {
		conn := phone.connect()
		_, err := conn.Write([]byte{0, 0xff})
		r.ok(err)
		packet := `{"address":"` + conn.LocalAddr().String() + `","bytes":"AP8="}`
		s.gets(packet)
		p.want("sendBytes", packet, "{}")

		r.trigger("e=1.3")
		if got, err := io.ReadAll(conn); string(got) != "\x00\xff" || err != nil {
			t.Errorf("the phone read %q, %v", got, err)
		}
		r.trigger("e=1.1")
		p.want("sendBytes", packet, "{}") // the phone has gone
	}
	p.want("sendBytes", `{"address":"phone"}`, "SyntaxError")
	p.want("setStatus", "false", "{}")
	if _, err := phone.DialTwoWay(t.Context()); !errors.Is(err, screen.ErrNotPrepared) {
		t.Errorf("after setStatusNo: %v", err)
	}
}

func TestPhoneWaitsForAPageThatIsNotListening(t *testing.T) {
	r, phone := newRigWithPhone(t)
	p := r.launch("e=1.1")
	p.want("setStatus", "true", "{}")
	conn := phone.connect()
	want := bytes.Repeat([]byte("0123456"), 1<<20) // more than may wait for a listener
	written := make(chan error)
	go func() {
		_, err := conn.Write(want)
		written <- err
	}()
	// A page that takes nothing is sent 16 packets, and no more.
	stalled := p.listen("bytes")
	for range 16 {
		stalled.read()
	}
	stalled.gets()
	stalled.conn.Close(ws.GoingAway, "")

	s := p.listen("bytes")
	var got []byte
	for len(got) < len(want) {
		var packet struct{ Bytes []byte }
		r.ok(json.Unmarshal([]byte(s.next()), &packet))
		got = append(got, packet.Bytes...)
	}
	r.ok(<-written)
	if !bytes.Equal(got, want) {
		t.Error("the bytes differ")
	}
}
