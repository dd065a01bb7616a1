package mobile

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/secondscreen/secondscreen/a338/app2app"
)

// sendTimeout bounds the wait for a TV that has stopped reading.
const sendTimeout = 10 * time.Second

// A Message is one message from the broadcaster's application.
type Message struct {
	// Binary is false for a text message.
	Binary bool

	// Data is the content, or null if there is none.
	Data []byte
}

// Text returns Data as UTF-8 text.
func (m *Message) Text() string { return string(m.Data) }

// A ChannelListener is told what happens on a Channel.
type ChannelListener interface {
	// OnOpen says that the broadcaster's application is there: messages can be sent.
	OnOpen(channel *Channel) error

	// OnMessage gives each message. While it blocks, the sender is held up.
	OnMessage(message *Message) error

	// OnClose comes last, unless this side has closed the channel. The failure is
	// null if the other side closed it in good order.
	OnClose(failure error) error
}

// A Channel carries messages to and from the broadcaster's application on the TV
// (A/338 5.5). It is not mended if it breaks: open another.
type Channel struct {
	subscription *Subscription
	conn         atomic.Pointer[app2app.Conn]
}

// OpenChannel waits, in the background, for the broadcaster's application at an
// app-endpoint of the TV.
func (c *Connection) OpenChannel(endpoint string, listener ChannelListener) *Channel {
	ch := new(Channel)
	ready := make(chan struct{}) // the listener may close ch as soon as it has it
	defer close(ready)
	ch.subscription = c.start("channel", listener, func(ctx context.Context, t task) {
		<-ready
		conn, err := c.client.DialApp(ctx, endpoint)
		if err == nil {
			context.AfterFunc(ctx, func() { conn.Close() }) // even if the listener blocks
			ch.conn.Store(conn)
			err = ch.receive(ctx, t, listener)
		}
		t.call(ctx, func() error { return listener.OnClose(err) })
	})
	return ch
}

// receive passes messages on until the channel ends, and returns nil for an orderly end.
func (ch *Channel) receive(ctx context.Context, t task, listener ChannelListener) error {
	t.call(ctx, func() error { return listener.OnOpen(ch) })
	for {
		m, err := ch.conn.Load().Receive(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		t.call(ctx, func() error { return listener.OnMessage(&Message{Binary: m.Binary, Data: m.Data}) })
	}
}

// SendText sends a text message. It blocks while the other side is behind.
func (ch *Channel) SendText(text string) error {
	return ch.send(app2app.Message{Data: []byte(text)})
}

// SendData sends a binary message. It blocks while the other side is behind.
func (ch *Channel) SendData(data []byte) error {
	// The bindings lend data only for this call, and the message may be queued.
	return ch.send(app2app.Message{Binary: true, Data: bytes.Clone(data)})
}

func (ch *Channel) send(m app2app.Message) error {
	conn := ch.conn.Load()
	if conn == nil {
		return errors.New("send: the channel is not open")
	}
	ctx, cancel := context.WithTimeout(context.Background(), sendTimeout)
	defer cancel()
	return conn.Send(ctx, m)
}

// Close ends the channel, or the wait for it.
func (ch *Channel) Close() {
	if ch.subscription != nil {
		ch.subscription.Close()
	}
	if conn := ch.conn.Load(); conn != nil {
		conn.Close()
	}
}
