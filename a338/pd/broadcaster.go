package pd

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/secondscreen/secondscreen/a338/app2app"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/meter"
	"github.com/secondscreen/secondscreen/internal/netif"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// maxBroadcasterConns leaves room for an application's frames and reloads.
const maxBroadcasterConns = 64

// BroadcasterPath returns the path of the wsURL that the receiver gives to the
// broadcaster application, after "ws://127.0.0.1:port". It is new in each run,
// cannot be guessed, and answers only on loopback.
//
// The application adds "/atscCmd" or "/atscCD", and may then call what a
// companion may, and also list companions and launch on them (A/338 5.8).
// The relay's local base URL is this path and [App2AppPath].
func (d *Device) BroadcasterPath() string { return d.broadcasterPath }

// Launchers returns the device's CD Manager. [Device.Run] or the host runs it.
// Firmware that mounts the device on its own server must run it, or nothing can
// be launched.
func (d *Device) Launchers() *launcher.Manager { return d.launchers }

// App2App returns the device's relay. Call its Reset when the broadcaster
// application ends.
func (d *Device) App2App() *app2app.Relay { return d.relay }

// BroadcasterMethods returns the methods of the broadcaster application. Add
// those that companions must not call, such as org.atsc.query.deviceInfo of
// A/344, before starting it. A handler added here takes the place of any other
// of that name, for the broadcaster application alone. Leave Fallback as it is.
func (d *Device) BroadcasterMethods() *jsonrpc.Mux { return &d.broadcasterMethods }

// openBroadcaster opens a session with no peer address, so that the broadcaster
// application is never taken for a companion that was launched on this machine.
func (d *Device) openBroadcaster(conn *jsonrpc.Conn, r *http.Request) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sessions[conn] = &session{conn: conn, addr: r.RemoteAddr, base: httpurl.Base(r)}
}

func (d *Device) routeBroadcaster(mux *http.ServeMux) {
	// Any origin is admitted, since only the application knows the secret path.
	socket := loopbackOnly(access.Policy{Hosts: d.cfg.Access.Hosts}.Wrap(d.broadcaster))
	mux.Handle(d.broadcasterPath+"/atscCmd", socket)
	mux.Handle(d.broadcasterPath+"/atscCD", socket)
}

func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !httpurl.Peer(r).IsLoopback() {
			meter.From(r.Context()).Count(meter.Refused)
			http.Error(w, "only for applications on this device", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// endpoints gives the relay's two base URLs, the remote one at the address by
// which that companion reaches us.
func (d *Device) endpoints(ctx context.Context, companion launcher.Info) (local, remote string) {
	base, err := url.Parse(d.localBase(ctx))
	if err != nil || base.Host == "" {
		return "", ""
	}
	base.Scheme = strings.Replace(base.Scheme, "http", "ws", 1)
	local = base.String() + d.broadcasterPath + App2AppPath
	if facing, ok := d.addressFacing(companion); ok {
		base.Host = strings.TrimSuffix(net.JoinHostPort(facing.String(), base.Port()), ":")
	}
	return local, base.String() + App2AppPath
}

// localBase returns the device's URL as the caller on this machine reaches it.
// A caller on the receiver's own A/344 server has no session, so it is given the
// listener's address.
func (d *Device) localBase(ctx context.Context) string {
	hosted := d.role.Host().Addr()
	d.mu.Lock()
	defer d.mu.Unlock()
	var listening string
	switch s := d.caller(ctx); {
	case s != nil:
		return s.base
	case hosted.IsValid():
		listening = hosted.String()
	case d.cfg.Network.Listener != nil:
		listening = d.cfg.Network.Listener.Addr().String()
	}
	addr, err := netip.ParseAddrPort(listening)
	if err != nil {
		return ""
	}
	if addr.Addr().IsUnspecified() {
		addr = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	}
	if d.cfg.Network.TLS != nil {
		return "https://" + addr.String()
	}
	return "http://" + addr.String()
}

// addressFacing returns our address in the companion's subnet.
func (d *Device) addressFacing(companion launcher.Info) (netip.Addr, bool) {
	up, err := netif.UpOn(d.cfg.Network.Stack, []string{companion.Interface})
	if err != nil {
		d.cfg.Logger.Warn("our address is unknown", "err", err)
	}
	for _, i := range up {
		for _, prefix := range i.Prefixes {
			if prefix.Contains(companion.Addr) {
				return prefix.Addr(), true
			}
		}
	}
	return netip.Addr{}, false
}
