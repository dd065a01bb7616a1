package remoteui

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/stream"
	"github.com/secondscreen/secondscreen/tpt"
)

// Config configures a [Server].
type Config struct {
	// Protocol is the short name under which [Server.Follow] lists
	// applications. Default: [HTML5].
	Protocol string

	// Triggers makes [Server.Follow] pass on raw triggers and channel changes too,
	// to phones whose profile names [TriggerProtocol]. Default: it does not.
	Triggers bool

	// Logger learns of applications that cannot be listed, and of what a phone
	// refuses during [Server.Push]. Default: none.
	Logger *slog.Logger
}

// A Server is the receiver's RemoteUIServer service: a listing of up to 128 UIs
// that phones query and watch. It is safe for concurrent use.
type Server struct {
	protocol string
	log      *slog.Logger
	service  *upnp.LocalService
	update   *upnp.Variable[string]
	orders   stream.Hub[order]

	mu       sync.Mutex
	uis      table
	running  string // the ID of the UI that an activation last started
	closed   bool
	triggers *triggerListing // nil unless Config.Triggers is set
}

// NewServer returns a server with an empty listing.
func NewServer(cfg Config) *Server {
	s := &Server{
		protocol: cmp.Or(cfg.Protocol, HTML5),
		log:      redact.Logger(cfg.Logger),
		service:  upnp.NewService(ServerService, "urn:upnp-org:serviceId:RemoteUIServer"),
	}
	if cfg.Triggers {
		s.triggers = &triggerListing{last: triggerID{epoch: rand.Text()}}
	}
	s.update = upnp.NewVariable(s.service, "UIListingUpdate", "", upnp.VariableConfig{Evented: true, Repeats: true})
	upnp.Handle(s.service, "GetCompatibleUIs", s.compatible)
	return s
}

// Service returns the service, for one UPnP host to offer.
func (s *Server) Service() *upnp.LocalService { return s.service }

// Add lists UIs, each in place of any with its ID. If one is invalid or larger
// than 8 KiB, or there is no room for all, it lists none.
func (s *Server) Add(uis ...UI) error {
	uis, err := admit(uis)
	if err != nil {
		return err
	}
	return s.change(func() error {
		if !s.uis.fits(uis) {
			return fmt.Errorf("remoteui: the listing is limited to %d UIs", maxUIs)
		}
		var changed []UI
		for _, u := range uis {
			if s.uis.put(u) {
				changed = append(changed, u)
			}
		}
		s.announce(tpt.Prep, changed)
		return nil
	})
}

// Remove takes the UIs with those IDs off the listing, if they are on it.
func (s *Server) Remove(ids ...string) error {
	return s.change(func() error {
		s.remove(func(u UI) bool { return slices.Contains(ids, u.ID) })
		return nil
	})
}

// Close ends each [Server.Push] once it has delivered what it has queued, and
// makes later changes fail with [net.ErrClosed]. The host of the service is
// closed separately. Close may be repeated, and always returns nil.
func (s *Server) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.orders.End(nil)
	return nil
}

// change runs f under the lock, unless the server is closed.
func (s *Server) change(f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fmt.Errorf("remoteui: %w", net.ErrClosed)
	}
	return f()
}

func (s *Server) remove(match func(UI) bool) {
	s.announce(tpt.Kill, s.uis.take(match))
	if s.uis.index(s.running) < 0 {
		s.running = ""
	}
}

// announce tells subscribers and pushed phones that uis were listed or removed.
func (s *Server) announce(action tpt.Action, uis []UI) {
	if len(uis) == 0 {
		return
	}
	_ = s.update.Set(joinList(collect(uis, func(u UI) string { return u.ID }))) // any text is allowed
	for _, u := range uis {
		s.orders.Send(order{action: action, ui: u})
	}
}

func (s *Server) compatible(_ context.Context, in compatibleIn) (compatibleOut, error) {
	profile, err := ParseProfile([]byte(in.InputDeviceProfile))
	if err != nil {
		return compatibleOut{}, refuse(ErrRejected, "%v", err)
	}
	terms, err := parseFilter(in.UIFilter)
	if err != nil {
		return compatibleOut{}, refuse(ErrInvalidFilter, "%v", err)
	}
	s.mu.Lock()
	uis := slices.Clone(s.uis)
	if s.triggers != nil && takesTriggers(profile.Protocols) {
		uis = append(uis, s.triggers.uis...)
	}
	s.mu.Unlock()
	data, err := Listing{UIs: slices.DeleteFunc(profile.Match(uis...), terms.rejects)}.Marshal()
	return compatibleOut{string(data)}, err
}
