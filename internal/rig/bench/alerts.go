package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	sourcegraph "github.com/sourcegraph/jsonrpc2"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

const (
	alertSize      = 4 << 10
	alertsPerRound = 5
	companionPath  = "/a338/companion"
	subscribeCall  = `{"jsonrpc":"2.0","id":1,"method":"org.atsc.subscribe","params":{"msgType":["alertingChange"]}}`
)

func init() {
	register(benchmark{
		name:  "alert",
		about: "a 4 KiB alert to 1,000 companions, until the last has it",
		contenders: []contender{
			alerting("pd", 1000, pdAlerts),
			alerting("raw TCP", 1000, rawAlerts),
			alerting("sourcegraph", 1000, sourcegraphAlerts),
		},
		targets: []target{within("pd", "ms", 1.1, "raw TCP"), faster("pd", "ms", 3, "sourcegraph")},
	})
}

// numberedAlert returns a table of alertSize bytes. Each differs, since a
// device does not send a repeat.
func numberedAlert(n int) []byte {
	head := fmt.Sprintf(`<AEAT xmlns="tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/">`+
		`<AEA aeaId="flood-%06d" issuer="Example" crowd="public" aeaType="alert" priority="3">`+
		`<Header effective="2026-01-01T00:00:00Z" expires="2036-01-01T00:00:00Z"/><AEAText xml:lang="en">`, n)
	const tail = `</AEAText></AEA></AEAT>`
	text := strings.Repeat("The river is rising. Move to higher ground. ", alertSize/40)
	return []byte(head + text[:alertSize-len(head)-len(tail)] + tail)
}

// alertParams returns what a device sends for a table.
func alertParams(table []byte) (a338.Notification, error) {
	return a338.NewNotification(a338.MsgAlertingChange, a338.Alerting{Fragments: []a338.AlertingFragment{
		{Type: a338.AlertingAEAT, XML: string(table), Received: time.Now().UTC().Truncate(time.Millisecond)},
	}})
}

// A crowd is a set of companions that only read. Every contender has the same.
type crowd struct {
	size     int
	received chan error // the outcome of each companion's each read
}

func newCrowd(size int) *crowd { return &crowd{size, make(chan error, 2*size)} }

// join connects the companions, and calls admit for each before it starts reading.
func (a *crowd) join(c *cleanup, url string, admit func(channel) error) error {
	ctx := context.Background()
	for range a.size {
		ch, err := dialChannel(ctx, c, url)
		if err != nil {
			return err
		}
		if err := admit(ch); err != nil {
			return err
		}
		go a.read(ch)
	}
	return nil
}

func (a *crowd) read(ch channel) {
	var message bytes.Buffer
	for {
		_, r, err := ch.Reader(context.Background())
		if err == nil {
			message.Reset()
			_, err = message.ReadFrom(r)
		}
		if err == nil && message.Len() < alertSize {
			err = fmt.Errorf("not an alert: %s", &message)
		}
		if a.received <- err; err != nil {
			return
		}
	}
}

// wait returns once every companion has read one alert.
func (a *crowd) wait() error {
	timeout := time.After(time.Minute)
	for range a.size {
		select {
		case err := <-a.received:
			if err != nil {
				return err
			}
		case <-timeout:
			return errors.New("an alert did not arrive")
		}
	}
	return nil
}

// An alertStack connects a crowd to a server of its own. publish sends a
// table to all of them.
type alertStack func(*cleanup, *crowd) (publish func(table []byte) error, err error)

func alerting(name string, companions int, connect alertStack) contender {
	return withCleanup(name, func(c *cleanup) (round, error) {
		a := newCrowd(companions)
		publish, err := connect(c, a)
		return func() (figures, error) {
			ms, err := timeAlerts(a, publish)
			return figures{"ms": ms}, err
		}, err
	})
}

// timeAlerts returns the mean milliseconds from publishing to the last receipt.
func timeAlerts(a *crowd, publish func([]byte) error) (float64, error) {
	var total time.Duration
	for n := range alertsPerRound {
		table, start := numberedAlert(n), time.Now()
		if err := publish(table); err != nil {
			return 0, err
		}
		if err := a.wait(); err != nil {
			return 0, err
		}
		total += time.Since(start)
	}
	return total.Seconds() * 1e3 / alertsPerRound, nil
}

func pdAlerts(c *cleanup, a *crowd) (func([]byte) error, error) {
	tv, err := pd.New(pd.Config{MaxConns: a.size})
	if err != nil {
		return nil, err
	}
	c.close(tv)
	return tv.PublishAlerts, a.join(c, c.serve(tv)+companionPath, subscribeToAlerts)
}

func subscribeToAlerts(ch channel) error {
	if err := ch.Send([]byte(subscribeCall)); err != nil {
		return err
	}
	reply, err := ch.Recv()
	if err == nil && !bytes.Contains(reply, []byte(`"result"`)) {
		return fmt.Errorf("subscribe: %s", reply)
	}
	return err
}

// rawAlerts is the floor: one write of a frame that was made beforehand, to one
// TCP socket after another, so one stalled companion would hold up the rest.
func rawAlerts(c *cleanup, a *crowd) (func([]byte) error, error) {
	message, err := alertMessage()
	if err != nil {
		return nil, err
	}
	frame := append(binary.BigEndian.AppendUint16([]byte{0x81, 126}, uint16(len(message))), message...)
	accepted := make(chan *hijackTap, 1)
	url := c.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tap := &hijackTap{ResponseWriter: w}
		acceptChannels(func(ch channel) {
			tap.owner = ch
			accepted <- tap
		}).ServeHTTP(tap, r)
	}))
	var sockets []net.Conn
	err = a.join(c, url, func(channel) error {
		tap := <-accepted
		c.close(tap.owner)
		sockets = append(sockets, tap.socket)
		return nil
	})
	return func([]byte) error {
		for _, socket := range sockets {
			if _, err := socket.Write(frame); err != nil {
				return err
			}
		}
		return nil
	}, err
}

// A hijackTap keeps hold of the socket under a WebSocket.
type hijackTap struct {
	http.ResponseWriter
	socket net.Conn
	owner  channel
}

func (t *hijackTap) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	socket, rw, err := http.NewResponseController(t.ResponseWriter).Hijack()
	t.socket = socket
	return socket, rw, err
}

// alertMessage returns the bytes that the SDK puts in a frame for an alert.
func alertMessage() ([]byte, error) {
	params, err := alertParams(numberedAlert(0))
	if err != nil {
		return nil, err
	}
	near, far := jsonrpc.Pipe()
	conn := jsonrpc.NewConn(near, jsonrpc.Config{})
	defer conn.Close()
	if err := conn.Notify(context.Background(), a338.MethodNotify, params); err != nil {
		return nil, err
	}
	return far.Read()
}

// sourcegraphAlerts encodes the params once, which is the most that the library
// lets its user share between connections.
func sourcegraphAlerts(c *cleanup, a *crowd) (func([]byte) error, error) {
	accepted := make(chan *sourcegraph.Conn, 1)
	var conns []*sourcegraph.Conn
	err := a.join(c, c.serve(acceptSourcegraph(func(conn *sourcegraph.Conn) { accepted <- conn })), func(channel) error {
		conns = append(conns, <-accepted)
		return nil
	})
	return func(table []byte) error {
		params, err := alertParams(table)
		if err != nil {
			return err
		}
		encoded, err := params.MarshalJSON()
		if err != nil {
			return err
		}
		for _, conn := range conns {
			if err := conn.Notify(context.Background(), a338.MethodNotify, json.RawMessage(encoded)); err != nil {
				return err
			}
		}
		return nil
	}, err
}
