package screen

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/secondscreen/secondscreen/a105"
	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/internal/conns"
	"github.com/secondscreen/secondscreen/internal/netif"
)

const (
	proxyMaxListeners = 32
	proxyMaxHeader    = 32 << 10
)

// A proxyServer is the proxy's port on one address of the receiver.
type proxyServer struct {
	*http.Server
	url   string
	asked time.Time // when a phone last asked for url
}

// attach gives the proxy its receiver's tables, access policy and network stack.
func (p *Proxy) attach(engine *a105.Engine, policy access.Policy, stack netif.Stack) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.origins, p.policy, p.stack = &proxyOrigins{engine: engine}, policy, stack
}

// urlFor returns the ProxyServerURL for the sender of r. The proxy listens only
// on addresses at which the receiver has been reached, so it is exposed to no
// network that the receiver is not.
func (p *Proxy) urlFor(r *http.Request) (string, error) {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if !ok {
		return "", errors.New("screen: proxy: the request did not come over TCP")
	}
	addr := local.AddrPort().Addr().Unmap()

	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ctx.Err() != nil {
		return "", fmt.Errorf("screen: proxy: %w", net.ErrClosed)
	}
	s, ok := p.servers[addr]
	if !ok {
		var err error
		if s, err = p.listen(addr); err != nil {
			return "", fmt.Errorf("screen: proxy: %w", err)
		}
	}
	s.asked = time.Now()
	p.servers[addr] = s
	if len(p.servers) > proxyMaxListeners {
		p.closeOldestServer()
	}
	return s.url, nil
}

// closeOldestServer makes room as addresses come and go, which IPv6 ones do daily.
func (p *Proxy) closeOldestServer() {
	var oldest netip.Addr
	for addr, s := range p.servers {
		if !oldest.IsValid() || s.asked.Before(p.servers[oldest].asked) {
			oldest = addr
		}
	}
	s := p.servers[oldest]
	delete(p.servers, oldest)
	p.wg.Go(func() { _ = s.Close() })
}

func (p *Proxy) listen(addr netip.Addr) (proxyServer, error) {
	l, err := netif.OrSystem(p.stack).Listen("tcp", netip.AddrPortFrom(addr, p.cfg.Port).String())
	if err != nil {
		return proxyServer{}, err
	}
	admitted := p.policy.Wrap(p)
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			// Host names the file's server, but the policy must check our own address.
			r = r.WithContext(r.Context())
			r.Host = l.Addr().String()
			admitted.ServeHTTP(w, r)
		}),
		BaseContext:    func(net.Listener) context.Context { return p.ctx },
		ReadTimeout:    proxyPatience,
		MaxHeaderBytes: proxyMaxHeader,
		ErrorLog:       slog.NewLogLogger(p.cfg.Logger.Handler(), slog.LevelWarn),
		ConnState:      conns.NewTable(2 * p.cfg.MaxRequests).Track, // with room for idle ones
	}
	// Serve returns when the server is closed.
	p.wg.Go(func() { _ = server.Serve(l) })

	port := addrPortOf(l.Addr()).Port()
	u := url.URL{Scheme: "http", Host: netip.AddrPortFrom(addr.WithZone(""), port).String(), Path: "/"}
	return proxyServer{Server: server, url: u.String()}, nil
}
