package discovery

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/xml"
	"errors"
	"fmt"
	"net"
	"net/http"
	"reflect"
	"slices"

	"github.com/secondscreen/secondscreen/discovery/dial"
	"github.com/secondscreen/secondscreen/discovery/ssdp"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/bootid"
	"github.com/secondscreen/secondscreen/internal/lifetime"
	"github.com/secondscreen/secondscreen/internal/redact"
	"github.com/secondscreen/secondscreen/internal/uuid"
)

// The vendor element by which the devices of one host show that they are one box.
const (
	hostMarkNamespace = "urn:secondscreen:host"
	hostMarkElement   = "X_box"
)

// An Offer is what a [Role] brings to its host. Every field is optional.
type Offer struct {
	// Handler serves the paths under Prefixes, each of which ends in a slash.
	// The prefix "/" takes whatever no other route does. The host does not guard
	// it: the role applies the Access of [Role.Config] itself.
	Handler  http.Handler
	Prefixes []string

	// Intercept is asked about each request before any route. It returns the
	// handler that takes it, or nil. It lets one role extend another.
	Intercept func(*http.Request) http.Handler

	// Advertisements are announced while the host serves.
	Advertisements []ssdp.Advertisement

	// Apps are the DIAL applications that Handler serves under ApplicationPath.
	// A host is one DIAL device, which serves the Apps of every role. That is the
	// role that advertises [dial.SearchTarget], or else the first that has an
	// ApplicationPath, for whose root device the host then advertises DIAL.
	Apps            map[string]dial.App
	ApplicationPath string

	// Run is background work. It is called once the host serves, and must return
	// when ctx ends. Its error is logged.
	Run func(ctx context.Context) error

	// Close is called when the host closes. It may call [Role.Leave].
	Close func() error
}

// A Role is one protocol's membership of a [Host]. Only a package that implements
// a protocol needs it: its constructor calls [NewRole], builds itself from
// [Role.Config], and calls [Role.Join] last.
type Role struct {
	name     string
	host     *Host
	ownsHost bool // the host was made for this role alone
	cfg      HostConfig
	offer    Offer
	work     lifetime.Group // Offer.Run
	bootIDs  *bootid.Counter

	// The host's lock guards these.
	working  bool   // Offer.Run has been started
	withdraw func() // nil while nothing is advertised
	addsDIAL bool   // the host has added DIAL to what is advertised
}

// NewRole prepares a role for host or, if that is nil, for a host of its own. The
// name is unique on a host, and must never change: the role's UUID rests on it.
//
// The settings in own take precedence over the host's. The roles of a host share
// its Network and its Access, so it is an error to give those as well as a host.
func NewRole(host *Host, name string, own HostConfig) (*Role, error) {
	r := &Role{name: name, host: host, ownsHost: host == nil, cfg: own}
	var err error
	switch {
	case r.ownsHost:
		r.host, err = NewHost(HostConfig{Network: own.Network, Access: own.Access, Logger: own.Logger})
	case !reflect.ValueOf(own.Network).IsZero() || !reflect.ValueOf(own.Access).IsZero():
		err = errors.New("discovery: a role with a Host takes its Network and Access from it, and must have none of its own")
	default:
		r.cfg.Network, r.cfg.Access = host.cfg.Network, host.cfg.Access
		err = r.checkName(host.joined())
	}
	if err != nil {
		return nil, err
	}
	shared := r.host.cfg
	if r.cfg.UUID, err = uuid.Parse(cmp.Or(own.UUID, deriveUUID(shared.UUID, name))); err != nil {
		return nil, err
	}
	r.cfg.Name = cmp.Or(own.Name, shared.Name)
	r.cfg.Logger = redact.Logger(cmp.Or(own.Logger, shared.Logger))
	if own.Store == nil {
		r.cfg.Store = shared.Store
	}
	r.bootIDs = bootid.NewCounter(r.cfg.Store, r.cfg.Logger)
	return r, nil
}

func (r *Role) checkName(joined []*Role) error {
	if slices.ContainsFunc(joined, func(other *Role) bool { return other.name == r.name }) {
		return fmt.Errorf("discovery: the host already has the role %q", r.name)
	}
	return nil
}

// deriveUUID returns a role's UUID, of version 8 (RFC 9562 5.8). Companions store
// the result, so the method must never change.
func deriveUUID(host, role string) string {
	b := sha256.Sum256([]byte(host + " " + role))
	b[6] = b[6]&0x0f | 0x80
	b[8] = b[8]&0x3f | 0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

// Config returns the role's settings: its own, completed from the host's. Its
// UUID and Logger are always set.
func (r *Role) Config() HostConfig { return r.cfg }

// Host returns the host that the role was given, or the one made for it.
func (r *Role) Host() *Host { return r.host }

// Mark returns d with the element by which companions know that the devices of a
// host are one box. A role that runs by itself has no mark.
func (r *Role) Mark(d upnp.Device) upnp.Device {
	if !r.ownsHost {
		mark := upnp.Extension{Name: xml.Name{Space: hostMarkNamespace, Local: hostMarkElement}, Text: r.host.cfg.UUID}
		d.Extensions.Elements = append(slices.Clip(d.Extensions.Elements), mark)
	}
	return d
}

// Join puts the role on its host, which serves it at once if it has started. If
// the offer clashes with what the host has, nothing changes.
func (r *Role) Join(offer Offer) error {
	h := r.host
	if h.started.Load() && len(offer.Advertisements) > 0 {
		r.bootIDs.Reserve()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.life.Closed() || r.work.Closed() {
		return errHostClosed
	}
	if err := r.checkName(h.roles); err != nil {
		return err
	}
	r.offer = offer
	before := h.roles
	if err := h.setRoles(append(slices.Clip(before), r)); err != nil {
		r.stopAdvertising()
		return fmt.Errorf("discovery: role %q: %w", r.name, errors.Join(err, h.setRoles(before)))
	}
	return nil
}

// Leave withdraws the role's advertisements and routes, and waits for its
// background work. A host that was made for the role stops serving, and Leave
// waits for its running handlers too. It may be repeated.
func (r *Role) Leave() error {
	defer r.work.Close()
	h := r.host
	if r.ownsHost {
		h.life.Close()
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	r.stopAdvertising()
	err := h.setRoles(slices.DeleteFunc(slices.Clone(h.roles), func(other *Role) bool { return other == r }))
	if err != nil {
		return fmt.Errorf("discovery: %w", err)
	}
	return nil
}

// setRoles makes roles those of the host, unless their routes clash. The caller
// holds h.mu.
func (h *Host) setRoles(roles []*Role) error {
	next, err := newRouter(roles, h.routes)
	if err != nil {
		return err
	}
	h.roles = roles
	h.router.Store(next)
	return h.activate()
}

// activate brings the advertisements and the background work into line with the
// roles, if the host serves. The caller holds h.mu.
func (h *Host) activate() error {
	server := h.server.Load()
	if server == nil || h.life.Closed() {
		return nil
	}
	device := dialDevice(h.roles)
	for _, r := range h.roles {
		if err := r.advertise(server, r == device && !r.advertisesDIAL()); err != nil {
			return err
		}
		if r.offer.Run != nil && !r.working {
			r.working = r.work.Go(r.runInBackground)
		}
	}
	return nil
}

func (r *Role) runInBackground() {
	ctx := r.work.Context()
	if err := r.offer.Run(ctx); err != nil && ctx.Err() == nil && !errors.Is(err, net.ErrClosed) {
		r.cfg.Logger.Warn("background work has stopped", "role", r.name, "err", err)
	}
}

// advertise announces the role, unless that is done. When DIAL comes or goes, all
// is announced anew, because the advertisements of a device share one boot ID.
func (r *Role) advertise(server *Server, addDIAL bool) (err error) {
	if len(r.offer.Advertisements) == 0 || r.withdraw != nil && r.addsDIAL == addDIAL {
		return nil
	}
	r.stopAdvertising()
	ads := slices.Clone(r.offer.Advertisements)
	if root := r.advertisement(ssdp.RootDevice); root != nil && addDIAL {
		udn := ssdp.Service{USN: root.USN}.UDN()
		ads = append(ads, ssdp.Advertisement{Type: dial.SearchTarget, USN: udn + "::" + dial.SearchTarget, Path: root.Path})
	}
	r.addsDIAL = addDIAL
	id := r.bootIDs.Next()
	for i := range ads {
		ads[i].BootID = cmp.Or(ads[i].BootID, id)
	}
	r.withdraw, err = server.node.Advertise(server.at, ads...)
	return err
}

func (r *Role) stopAdvertising() {
	if r.withdraw != nil {
		r.withdraw()
		r.withdraw = nil
	}
}

// advertisement returns the role's advertisement of that type, or nil.
func (r *Role) advertisement(typ string) *ssdp.Advertisement {
	for _, ad := range r.offer.Advertisements {
		if ad.Type == typ {
			return &ad
		}
	}
	return nil
}

func (r *Role) advertisesDIAL() bool { return r.advertisement(dial.SearchTarget) != nil }
