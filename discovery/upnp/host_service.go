package upnp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/secondscreen/secondscreen/discovery/access"
	"github.com/secondscreen/secondscreen/discovery/upnp/internal/gena"
	"github.com/secondscreen/secondscreen/internal/gated"
)

// A hostedService is a service that a host serves, with the publisher of its events.
type hostedService struct {
	service *LocalService
	events  *gena.Publisher
}

// addService takes s, adds its routes, and describes it.
func (h *Host) addService(s *LocalService) (Service, error) {
	if s == nil {
		return Service{}, errors.New("upnp: a service is nil")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.events != nil {
		return Service{}, fmt.Errorf("upnp: service %s is hosted already", s.id)
	}
	d, err := s.describe()
	if err != nil {
		return Service{}, err
	}
	scpd, err := d.Marshal()
	if err != nil {
		return Service{}, err
	}
	base := h.cfg.Prefix + strconv.Itoa(len(h.services)+1) + "/" // an ID may recur in another device
	described := Service{Type: s.serviceType, ID: s.id, SCPDURL: base + "scpd.xml", ControlURL: base + "control"}
	h.routes[described.SCPDURL] = gated.Discovery{Handler: xmlDocument(scpd)}
	control := soapServer{s, int64(h.cfg.MaxRequestBytes), h.cfg.Logger}
	h.routes[described.ControlURL] = gated.Discovery{Handler: control, Only: control.isDiscovery}
	events := gena.NewPublisher(gena.Config{
		ServiceType:    s.serviceType,
		MaxSubscribers: h.cfg.MaxSubscribers,
		AllowCallback:  h.cfg.AllowCallback,
		Stack:          h.cfg.Stack,
		Logger:         h.cfg.Logger,
		WhileAllowed: func(r *http.Request) context.Context {
			return h.cfg.Access.Gate.WhileAllowed(access.DeviceID(r.Context()))
		},
	})
	if values := s.eventedValues(); len(values) > 0 {
		events.Publish(values...)
		described.EventURL = base + "events"
		h.routes[described.EventURL] = events
	}
	s.sealed, s.events = true, events
	h.services = append(h.services, hostedService{s, events})
	return described, nil
}

// eventedValues returns what a new subscriber is told. The caller holds s.mu.
func (s *LocalService) eventedValues() []gena.Property {
	var values []gena.Property
	for _, v := range s.variables {
		if v.Evented {
			values = append(values, gena.Property{Name: v.Name, Value: v.text})
		}
	}
	return values
}

// release ends the subscriptions and frees the service for another host. It may
// be repeated.
func (h hostedService) release() error {
	h.service.mu.Lock()
	if h.service.events == h.events {
		h.service.events = nil
	}
	h.service.mu.Unlock()
	return h.events.Close()
}

// An xmlDocument serves itself.
type xmlDocument []byte

func (d xmlDocument) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
		return
	}
	writeXML(w, http.StatusOK, d)
}

// writeXML states the length, since control points of UDA 1.0 may not read
// chunks.
func writeXML(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", `text/xml; charset="utf-8"`)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if the peer has gone
}
