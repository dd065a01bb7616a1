package gena

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/secondscreen/secondscreen/internal/httpurl"
)

const (
	maxCallbacks      = 8
	maxCallbackHeader = 2048
)

// parseCallbacks reads the CALLBACK header. Each URL must name the sender's own
// address, or anyone could aim our events at a third party (CVE-2020-12695).
func parseCallbacks(r *http.Request, allow func(subscriber, callback netip.Addr) bool) ([]string, error) {
	header := strings.TrimSpace(r.Header.Get("CALLBACK"))
	if len(header) > maxCallbackHeader || strings.Count(header, "<") > maxCallbacks {
		return nil, errors.New("CALLBACK is too long")
	}
	peer := httpurl.Peer(r)
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	var callbacks []string
	for {
		text, rest, closed := strings.Cut(header, ">")
		text, opened := strings.CutPrefix(text, "<")
		text, _ = httpurl.CutZone(text)
		u, err := url.Parse(text)
		if !opened || !closed || err != nil || u.Scheme != "http" || u.User != nil {
			return nil, errors.New("CALLBACK must be http URLs in angle brackets")
		}
		to, ok := endpoint(u)
		if !ok || to.Addr() != peer && (allow == nil || !allow(peer, to.Addr())) {
			return nil, errors.New("CALLBACK must name the subscriber's own address")
		}
		// The subscriber's zone means nothing here; ours is the one it came by.
		u.Host = netip.AddrPortFrom(to.Addr().WithZone(remote.Addr().Zone()), to.Port()).String()
		callbacks = append(callbacks, u.String())
		header = strings.TrimLeft(rest, " \t,")
		if header == "" {
			return callbacks, nil
		}
	}
}

// endpoint returns the literal address and port in u, unmapped and zoneless.
func endpoint(u *url.URL) (netip.AddrPort, bool) {
	addr, err := netip.ParseAddr(u.Hostname())
	port := uint64(80)
	if err == nil && u.Port() != "" {
		port, err = strconv.ParseUint(u.Port(), 10, 16)
	}
	return netip.AddrPortFrom(addr.Unmap().WithZone(""), uint16(port)), err == nil && port != 0
}
