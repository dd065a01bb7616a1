package screen

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp"
)

func (r *Receiver) declareServices() []*upnp.LocalService {
	services := []*upnp.LocalService{r.declareTriggers(), r.declareTwoWay(), r.declareAppURL()}
	if r.cfg.Proxy != nil {
		services = append(services, declareProxy(r.cfg.Proxy))
	}
	return services
}

// declareTriggers declares the service of A/105 13.5.2.
func (r *Receiver) declareTriggers() *upnp.LocalService {
	s := upnp.NewService(TriggerService, triggerServiceID)
	outlet := func(latest, deliveryTime string) *triggerOutlet {
		return &triggerOutlet{
			service: s,
			journal: newJournal(),
			latest:  upnp.NewVariable(s, latest, "", upnp.VariableConfig{}),
			time:    upnp.NewVariable(s, deliveryTime, time.Time{}, upnp.VariableConfig{Evented: true, DataType: "dateTime"}),
		}
	}
	r.unfiltered = outlet(varLatestUnfiltered, varUnfilteredTime)
	r.filtered = outlet(varLatestFiltered, varFilteredTime)

	upnp.Handle(s, actionLatestUnfiltered, func(context.Context, struct{}) (out struct{ LatestUnfilteredTrigger string }, _ error) {
		out.LatestUnfilteredTrigger = r.unfiltered.latest.Get()
		return out, nil
	})
	upnp.Handle(s, actionLatestFiltered, func(context.Context, struct{}) (out struct{ LatestFilteredTrigger string }, _ error) {
		out.LatestFilteredTrigger = r.filtered.latest.Get()
		return out, nil
	})
	upnp.Handle(s, actionHistory, func(_ context.Context, in historyRequest) (historyResponse, error) {
		from := r.unfiltered
		if in.Filtered {
			from = r.filtered
		}
		text, err := from.journal.after(in.After).marshal()
		return historyResponse{History: text}, err
	})
	return s
}

// declareTwoWay declares the service of A/105 13.5.3.
func (r *Receiver) declareTwoWay() *upnp.LocalService {
	s := upnp.NewService(TwoWayService, twoWayServiceID)
	r.connectionAddress = upnp.NewVariable(s, varConnectionAddress, "", upnp.VariableConfig{Evented: true})
	r.status = upnp.NewVariable(s, varStatus, false, upnp.VariableConfig{Evented: true})
	return s
}

// announcePort opens the two-way port on an address at which we were reached.
// ConnectionAddress has one value for all, so the farthest-reaching address wins.
func (r *Receiver) announcePort(local netip.Addr) error {
	return r.locked(func() error {
		if !local.IsValid() {
			return errors.New("the request did not come over TCP")
		}
		at, err := r.ports.open(local)
		if err != nil || !reachesAsFar(local, r.announced) {
			return err
		}
		r.announced = local
		return r.connectionAddress.Set(netip.AddrPortFrom(local.WithZone(""), at.Port()).String())
	})
}

// declareAppURL declares the service of A/105 13.5.4.
func (r *Receiver) declareAppURL() *upnp.LocalService {
	s := upnp.NewService(AppURLService, appURLServiceID)
	r.appURLService = s
	r.appURL = upnp.NewVariable(s, varAppURL, "", upnp.VariableConfig{Evented: true})
	r.appName = upnp.NewVariable(s, varAppName, "", upnp.VariableConfig{Evented: true})
	upnp.Handle(s, actionAppURL, func(context.Context, struct{}) (companionApp, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.companion, nil
	})
	return s
}

// declareProxy declares the service of A/105 13.5.5.
func declareProxy(p *Proxy) *upnp.LocalService {
	type response struct {
		ProxyURL string `upnp:"ProxyURL,var=ProxyServerURL"`
	}
	s := upnp.NewService(ProxyService, proxyServiceID)
	upnp.NewVariable(s, varProxyServerURL, "", upnp.VariableConfig{})
	upnp.Handle(s, actionProxyURL, func(ctx context.Context, _ struct{}) (response, error) {
		url, err := p.urlFor(upnp.Caller(ctx))
		return response{url}, err
	})
	return s
}
