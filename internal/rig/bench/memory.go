package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/internal/rig/childtv"
	"github.com/secondscreen/secondscreen/internal/ws"
)

func init() {
	childtv.Main()
	if runtime.GOOS != "linux" {
		return
	}
	const phones, hoarder = "20 phones", "40 deaf sockets"
	register(benchmark{
		name:   "memory/receiver",
		about:  "resident memory of a three-standard receiver with a fortnight's guide, in a process of its own",
		rounds: 1,
		cold:   true,
		contenders: []contender{
			simple(phones, func() (figures, error) { return weighReceiver(20, browseGuide) }),
			simple(hoarder, func() (figures, error) { return weighReceiver(40, leaveGuideUnread) }),
		},
		targets: []target{atMost(phones, "MiB added", 64), atMost(hoarder, "MiB added", 64)},
	})
}

// weighReceiver has use work each of n sockets, which stay open.
func weighReceiver(n int, use func(*ws.Conn, int) error) (f figures, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	tv, err := childtv.Start(ctx, 14, 0)
	if err != nil {
		return nil, err
	}
	var sockets []*ws.Conn
	defer func() {
		err = errors.Join(err, tv.Close())
		for _, conn := range sockets {
			conn.Close(ws.Normal, "")
		}
	}()
	alone, _, err := tv.Resident()
	if err != nil {
		return nil, err
	}
	for i := range n {
		conn, err := ws.Dial(ctx, "ws://"+tv.Addr+"/a338/companion", &ws.Config{})
		if err != nil {
			return nil, err
		}
		sockets = append(sockets, conn)
		if err := use(conn, i); err != nil {
			return nil, err
		}
	}
	time.Sleep(time.Second) // for the answers that nobody waits for
	now, peak, err := tv.Resident()
	return figures{"MiB alone": alone, "MiB resident": now, "MiB added": peak - alone}, err
}

func rpcRequest(id int, method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`, id, method, params)
}

// browseGuide reads the whole guide's list, and that of one service.
func browseGuide(conn *ws.Conn, phone int) error {
	for id, params := range []string{"{}", fmt.Sprintf(`{"service":%q}`, childtv.Service(phone))} {
		if err := conn.Write(ws.Text, rpcRequest(id, a338.MethodQueryGuideURLs, params)); err != nil {
			return err
		}
		const fortnight = 14 * 48 * len(`{"sgType":"Content"}`) // less than any true answer
		if _, reply, err := conn.Read(); len(reply) < fortnight {
			return errors.Join(fmt.Errorf("the guide is %.200q", reply), err)
		}
	}
	return nil
}

func leaveGuideUnread(conn *ws.Conn, _ int) error {
	for id := range 8 {
		_ = conn.Write(ws.Text, rpcRequest(id, a338.MethodQueryGuideURLs, "{}")) // the TV may have cut it off
	}
	return nil
}
