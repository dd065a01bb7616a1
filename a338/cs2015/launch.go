package cs2015

import (
	"context"
	"net/netip"
	"net/url"
	"slices"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/a338/launcher"
	"github.com/secondscreen/secondscreen/a338/pd"
	"github.com/secondscreen/secondscreen/internal/netif"
)

// launchAlertApps asks each launcher once, as soon as it is known, to launch
// [Config.AlertApp]. ctx ends with the emergency, or at its next alert.
func (s *Server) launchAlertApps(ctx context.Context) {
	manager := s.tv.Launchers()
	lists := manager.Watch(ctx)
	defer lists.Close()
	var asked map[a338.LauncherID]bool
	for list := range lists.All() {
		present := make(map[a338.LauncherID]bool)
		for _, l := range list {
			present[l.ID] = true
			if asked[l.ID] {
				continue
			}
			s.life.Go(func() {
				launch, err := s.alertLaunch(l)
				if err == nil {
					err = manager.Launch(ctx, l.ID, launch)
				}
				if err != nil && ctx.Err() == nil {
					s.cfg.Logger.Warn("alert app not launched", "launcher", l.Name, "err", err)
				}
			})
		}
		asked = present
	}
}

// alertLaunch adds to the app's URL the endpoints that 5.4 asks for.
func (s *Server) alertLaunch(l launcher.Info) (a338.Launch, error) {
	u, err := url.Parse(s.cfg.AlertApp)
	if err != nil {
		return a338.Launch{}, err
	}
	query := u.Query()
	if host := s.addrSeenBy(l); host.IsValid() {
		endpoint := url.URL{Scheme: "ws", Host: host.String(), Path: pd.App2AppPath + AlertEndpoint}
		if s.tv.Config().Network.TLS != nil {
			endpoint.Scheme = "wss"
		}
		query.Set("application_uri", endpoint.String())
	}
	if !s.cfg.NoMulticast {
		query.Set("multicast_group", s.cfg.AlertGroup.String())
	}
	u.RawQuery = query.Encode()
	app := a338.App{URL: u.String(), Type: a338.AppNative}
	if u.Scheme == "http" || u.Scheme == "https" {
		app.Type = a338.AppHTML
	}
	return a338.Launch{Apps: []a338.App{app}}, nil
}

// addrSeenBy returns where a launcher's device can reach the server, if the
// server knows its listener.
func (s *Server) addrSeenBy(l launcher.Info) netip.AddrPort {
	var at netip.AddrPort
	if s.role != nil {
		at = s.role.Host().Addr()
	}
	if given := s.tv.Config().Network.Listener; !at.IsValid() && given != nil {
		at, _ = netip.ParseAddrPort(given.Addr().String()) // Not all listeners are TCP.
	}
	if !at.Addr().IsUnspecified() {
		return at
	}
	up, err := netif.UpOn(s.tv.Config().Network.Stack, []string{l.Interface})
	if err != nil {
		s.cfg.Logger.Warn("our address is unknown", "err", err)
	}
	for _, link := range up {
		if i := slices.IndexFunc(link.Prefixes, func(p netip.Prefix) bool { return p.Contains(l.Addr) }); i >= 0 {
			return netip.AddrPortFrom(link.Prefixes[i].Addr(), at.Port())
		}
	}
	return netip.AddrPort{}
}
