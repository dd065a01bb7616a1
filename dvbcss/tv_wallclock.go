package dvbcss

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/internal/droplog"
	"github.com/secondscreen/secondscreen/internal/netif"
)

// linksMaxAge is how long a list of interfaces is trusted.
const linksMaxAge = 2 * time.Second

// wallClockConn returns the socket that [Config.WallClockConn] describes.
func wallClockConn(cfg Config) (net.PacketConn, error) {
	if cfg.WallClockConn != nil {
		return cfg.WallClockConn, nil
	}
	stack := netif.OrSystem(cfg.Network.Stack)
	up, err := netif.UpOn(stack, cfg.Network.Interfaces)
	if err != nil {
		return nil, err
	}
	faults := &droplog.Log{Logger: cfg.Logger}
	report := func(err error) {
		if err != nil {
			faults.Drop(slog.LevelWarn, "dvbcss: the wall clock's socket has failed, and will be reopened", netip.Addr{}, "err", err)
		}
	}
	if netif.OnlyLoopback(up, cfg.Network.Interfaces) {
		return netif.KeepResponder(stack, "127.0.0.1", report)
	}
	conn, err := netif.KeepResponder(stack, "", report)
	if err != nil {
		return nil, err
	}
	return &onLinkConn{PacketConn: conn, list: func() []netif.Interface {
		if now, err := netif.UpOn(stack, cfg.Network.Interfaces); err == nil {
			up = now
		} else {
			faults.Drop(slog.LevelWarn, "dvbcss: requests are checked against an old list of interfaces", netip.Addr{}, "err", err)
		}
		return up
	}}, nil
}

// wallClockURL leaves a wildcard address for CSS-CII to complete.
func wallClockURL(local net.Addr) string {
	return (&url.URL{Scheme: "udp", Host: local.String()}).String()
}

func (tv *TV) serveWallClock(conn net.PacketConn) {
	err := tv.wallClock.Serve(context.Background(), conn)
	if err == nil || errors.Is(err, net.ErrClosed) {
		tv.wcDone <- nil
		return
	}
	tv.cfg.Logger.Error("dvbcss: the wall clock has stopped", "err", err)
	tv.wcDone <- fmt.Errorf("dvbcss: %w", err)
}

// An onLinkConn drops datagrams from beyond the local network, so that a forged
// sender cannot aim the TV's replies at the Internet. It has one reader.
type onLinkConn struct {
	net.PacketConn
	list func() []netif.Interface

	links  []netif.Interface
	listed time.Time
}

func (c *onLinkConn) ReadFrom(buf []byte) (int, net.Addr, error) {
	for {
		n, from, err := c.PacketConn.ReadFrom(buf)
		if err != nil {
			return n, from, err
		}
		if udp, ok := from.(*net.UDPAddr); ok && c.admits(udp.AddrPort().Addr().Unmap()) {
			return n, from, nil
		}
	}
}

// admits reports whether from is on a local network. It lists the interfaces again
// only before it refuses, since the delay would widen a companion's error bound.
func (c *onLinkConn) admits(from netip.Addr) bool {
	onLink := func(i netif.Interface) bool {
		zone := from.Zone()
		return i.OnLink(from) && (zone == "" || i.IsZone(zone))
	}
	if from.IsLoopback() || slices.ContainsFunc(c.links, onLink) {
		return true
	}
	if time.Since(c.listed) < linksMaxAge {
		return false
	}
	c.links, c.listed = c.list(), time.Now()
	return slices.ContainsFunc(c.links, onLink)
}
