package delivery

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// The bare client knows only A/338 5.6 and 5.7, and answers pings as RFC 6455
// asks. It uses package cd for nothing but finding the TV.
const (
	subscribeID = 1
	subscribe   = `{"jsonrpc":"2.0","id":1,"method":"org.atsc.subscribe","params":{"msgType":["alertingChange"]%s}}`
	register    = `,"launchParams":{"launch":[{"launchUrl":%q,"appType":"native"}]}`

	unsubscribeID = 2
	unsubscribe   = `{"jsonrpc":"2.0","id":2,"method":"org.atsc.unsubscribe","params":{"msgType":["alertingChange"]}}`
)

type message struct {
	ID     int
	Result json.RawMessage
	Params struct {
		MsgType   string
		AlertList []struct{ AlertingFragment string }
	}
}

// converse connects, subscribes and handles messages until ctx or the connection ends.
func converse(ctx context.Context, dev cd.Device, cfg *cd.Config, launchParams string, handle func(*ws.Conn, message)) {
	conn, err := ws.Dial(ctx, dev.WSURL, &ws.Config{HTTPClient: cfg.HTTPClient})
	if err != nil {
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	closed := make(chan struct{})
	context.AfterFunc(ctx, func() { conn.Close(ws.Normal, ""); close(closed) })
	defer func() { hangUp(); <-closed }()
	err = conn.Write(ws.Text, fmt.Appendf(nil, subscribe, launchParams))
	for err == nil {
		var data []byte
		var m message
		if _, data, err = conn.Read(); err == nil && json.Unmarshal(data, &m) == nil {
			handle(conn, m)
		}
	}
}

// followBare reads alerts from one connection, which is its stream.
func (a *app) followBare(ctx context.Context, p *process, dev cd.Device, cfg *cd.Config) {
	s := newStream(a.name)
	unsubscribed := make(chan struct{}, 1)
	converse(ctx, dev, cfg, fmt.Sprintf(register, cfg.Launch.Apps[0].URL), func(conn *ws.Conn, m message) {
		switch {
		case m.ID == subscribeID && m.Result != nil:
			a.subscribed(p, s, func() error {
				_ = conn.Write(ws.Text, []byte(unsubscribe)) // If it fails, no answer comes.
				select {
				case <-unsubscribed:
					return nil
				case <-time.After(time.Millisecond):
					return errors.New("no answer")
				}
			})
		case m.ID == unsubscribeID && m.Result != nil:
			unsubscribed <- struct{}{}
		case m.Params.MsgType == "alertingChange" && len(m.Params.AlertList) == 0:
			a.model.took(s, 0)
		case m.Params.MsgType == "alertingChange":
			a.model.took(s, numberOf(m.Params.AlertList[0].AlertingFragment))
		}
	})
}

func (p *phone) peekBare(ctx context.Context, dev cd.Device, cfg *cd.Config) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	leave := func() {}
	defer func() { leave() }()
	converse(ctx, dev, cfg, "", func(conn *ws.Conn, m message) {
		if m.ID == subscribeID {
			leave = p.model.strangerConnected(p.name)
			time.AfterFunc(time.Second, func() { _ = conn.Write(ws.Text, []byte(unsubscribe)) })
		}
	})
}
