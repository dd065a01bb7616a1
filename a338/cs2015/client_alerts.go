package cs2015

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/secondscreen/secondscreen/a338/aeat"
	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/internal/inflate"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/internal/trace"
	"github.com/secondscreen/secondscreen/internal/ws"
)

// Alerts receives emergency messages by WebSocket (5.7.1.2): the current table,
// if there is one, and each that follows. When the emergency is over the TV
// hangs up, and the stream ends with no error.
//
// After a lost connection the stream gives the current table, if it is new;
// those in between are missed. A TV that then sends none within
// [ClientConfig.Timeout] has ended the emergency meanwhile.
func (c *Client) Alerts(ctx context.Context) (*Stream[cd.Alerts], error) {
	conn, err := c.dial(ctx, AlertEndpoint)
	if err != nil {
		return nil, wrap("alerts", err)
	}
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(cd.Alerts)) error {
		r := &alertReader{send: send, patience: c.cfg.Timeout}
		return c.persist(ctx, "alerts", func() error { return r.follow(ctx, conn) }, func(ctx context.Context) (err error) {
			conn, err = c.dial(ctx, AlertEndpoint)
			return err
		})
	}), nil
}

// An alertReader follows one emergency, from one connection to the next.
type alertReader struct {
	send     func(cd.Alerts)
	patience time.Duration
	last     []byte // the latest table; nil before the emergency
}

// follow reads conn and closes it. It returns nil when the emergency is over.
func (r *alertReader) follow(ctx context.Context, conn *ws.Conn) error {
	s := newSocket(conn)
	defer s.close(ws.Normal)
	var unconfirmed <-chan time.Time // set until the TV shows that the emergency goes on
	if r.last != nil {
		unconfirmed = time.After(r.patience)
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-unconfirmed:
			return nil
		case data, open := <-s.in:
			if !open {
				if closed, ok := errors.AsType[*ws.CloseError](s.err); ok && closed.Code == ws.Normal {
					return nil
				}
				return s.err
			}
			if string(data) == paired {
				continue
			}
			if unconfirmed == nil || !bytes.Equal(data, r.last) {
				r.send(readAlerts(data))
			}
			r.last, unconfirmed = data, nil
		}
	}
}

// QueryAlertGroup asks where the TV multicasts emergency messages (5.7.1.3).
func (c *Client) QueryAlertGroup(ctx context.Context) (netip.AddrPort, error) {
	body, err := get[groupBody](ctx, c, queryAlertGroup, "")
	return netip.AddrPortFrom(body.Address, body.Port), err
}

// MulticastAlerts receives emergency messages from a multicast group (5.7.1.3),
// which an app learns from [Client.QueryAlertGroup] or from its launch. Repeats of a
// table are dropped, and so is what another host sends; but unlike
// [Client.Alerts], this has no protection against a forged source address.
func (c *Client) MulticastAlerts(ctx context.Context, group netip.AddrPort) (*Stream[cd.Alerts], error) {
	var link netif.Interface
	resumed := c.resumed.Next()
	conn, err := netif.KeepConn(func() (conn netif.PacketConn, err error) {
		conn, link, err = c.join(group)
		return conn, err
	}, func(err error) {
		if err != nil {
			c.cfg.Logger.Warn("the socket for multicast alerts has failed, and will be reopened", "err", err)
		}
	})
	if err != nil {
		return nil, wrap("multicast alerts", err)
	}
	return stream.Go(ctx, maxUnread, func(ctx context.Context, send func(cd.Alerts)) error {
		var tending sync.WaitGroup
		defer tending.Wait()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		tending.Go(func() { c.reopenOnResume(ctx, conn, resumed) })
		var last []byte
		for buf := make([]byte, 1<<16); ; {
			n, arrival, err := conn.Receive(buf)
			if err != nil {
				return wrap("multicast alerts", err)
			}
			trace.Packet(c.cfg.Logger, trace.In, "cs2015", arrival.From, buf[:n])
			toGroup := !arrival.To.IsValid() || plain(arrival.To) == plain(group.Addr())
			if toGroup && c.isTV(link, arrival.From.Addr()) && !bytes.Equal(buf[:n], last) {
				last = append(last[:0], buf[:n]...)
				send(readAlerts(last))
			}
		}
	}), nil
}

// reopenOnResume reopens conn at each [Client.Resume], and closes it when ctx ends.
func (c *Client) reopenOnResume(ctx context.Context, conn *netif.KeptConn, resumed <-chan struct{}) {
	defer conn.Close()
	for {
		select {
		case <-resumed:
			resumed = c.resumed.Next()
			conn.Reopen()
		case <-ctx.Done():
			return
		}
	}
}

// join joins group on the interface that leads to the TV.
func (c *Client) join(group netip.AddrPort) (netif.PacketConn, netif.Interface, error) {
	if err := checkGroup(group); err != nil {
		return nil, netif.Interface{}, err
	}
	stack := netif.OrSystem(c.cfg.Network.Stack)
	all, err := stack.Interfaces()
	if err != nil {
		return nil, netif.Interface{}, err
	}
	i := slices.IndexFunc(all, func(i netif.Interface) bool {
		return i.IsZone(c.dev.Interface) || c.dev.Interface == "" && i.OnLink(c.dev.Addr)
	})
	if i < 0 {
		return nil, netif.Interface{}, fmt.Errorf("no interface shares a link with the TV at %v", c.dev.Addr)
	}
	conn, err := stack.Join(all[i], group)
	return conn, all[i], err
}

// isTV reports whether a datagram can be the TV's. Of a TV that was found in
// the other address family, only the link is known.
func (c *Client) isTV(link netif.Interface, from netip.Addr) bool {
	tv, from := plain(c.dev.Addr), plain(from)
	return from == tv || from.Is4() != tv.Is4() && link.OnLink(from)
}

func plain(addr netip.Addr) netip.Addr { return addr.Unmap().WithZone("") }

// readAlerts reads an AEAT, which may be gzipped.
func readAlerts(data []byte) cd.Alerts {
	var err error
	if inflate.IsGzip(data) {
		data, err = inflate.Gunzip(data, ws.DefaultMaxMessage)
	}
	var table *aeat.Table
	if err == nil {
		table, err = aeat.Parse(data)
	}
	if err != nil {
		table = new(aeat.Table)
	}
	return cd.Alerts{Table: table, XML: string(data), Err: wrap("alerts", err)}
}
