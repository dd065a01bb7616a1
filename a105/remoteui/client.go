package remoteui

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strconv"
	"sync"

	"github.com/secondscreen/secondscreen/a105/screen"
	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/internal/httpurl"
	"github.com/secondscreen/secondscreen/internal/stream"
)

const plainText = "text/plain"

// ClientConfig configures a [Client].
type ClientConfig struct {
	// Profile says what the phone can show. Default protocols: [HTML5] alone.
	Profile Profile

	// AllowURL decides whether a URI may be listed or connected to, since any
	// control point that the host admits can name one. It is called
	// concurrently. Default: http and https URLs.
	AllowURL func(*url.URL) bool
}

// A Client is the phone's RemoteUIClient service. It keeps a listing of up to
// 128 UIs and the current connections, and leaves showing them to the reader of
// [Client.Events]. It is safe for concurrent use.
type Client struct {
	profile  Profile
	allowURL func(*url.URL) bool
	service  *upnp.LocalService
	events   stream.Hub[Event]
	triggers stream.Hub[screen.Delivery]

	current, currentEvent *upnp.Variable[string]
	listingID             *upnp.Variable[int32]

	mu            sync.Mutex
	uis           table
	connections   Connections // replaced, never modified
	connectionsID int32
	lastTrigger   triggerID
	closed        bool
}

// NewClient returns a client with no UIs and no connections.
func NewClient(cfg ClientConfig) (*Client, error) {
	c := &Client{
		profile:  cfg.Profile,
		allowURL: cfg.AllowURL,
		service:  upnp.NewService(ClientService, "urn:upnp-org:serviceId:RemoteUIClient"),
	}
	if len(c.profile.Protocols) == 0 {
		c.profile.Protocols = []Protocol{{ShortName: HTML5}}
	}
	if c.allowURL == nil {
		// A UI is a web page, which need not be on the device that names it.
		c.allowURL = func(u *url.URL) bool { return httpurl.Guard{Host: u.Hostname()}.Check(u, "http", "https") == nil }
	}
	profile, err := c.profile.Marshal()
	if err != nil {
		return nil, err
	}
	c.declare(string(profile))
	return c, nil
}

func (c *Client) declare(profile string) {
	s, evented := c.service, upnp.VariableConfig{Evented: true}
	c.current = upnp.NewVariable(s, "CurrentConnections", "0", upnp.VariableConfig{})
	c.currentEvent = upnp.NewVariable(s, "CurrentConnectionsEvent", "0", evented)
	c.listingID = upnp.NewVariable(s, "CompatibleUIsUpdateIDEvent", int32(0), evented)
	upnp.NewVariable(s, "DeviceProfile", profile, upnp.VariableConfig{})
	upnp.NewVariable(s, "A_ARG_TYPE_DisplayMessageType", plainText, upnp.VariableConfig{Allowed: []string{plainText}})
	upnp.NewVariable(s, "A_ARG_TYPE_InputDataType", ASCII, upnp.VariableConfig{
		Allowed: []string{string(ASCII), string(Unicode), string(ISO10646), string(ISO8859)},
	})

	upnp.Handle(s, "Connect", c.connect)
	upnp.Handle(s, "Disconnect", c.disconnect)
	upnp.Handle(s, "GetCurrentConnections", func(context.Context, none) (connectionsOut, error) {
		return connectionsOut{c.current.Get()}, nil
	})
	upnp.Handle(s, "GetDeviceProfile", func(context.Context, none) (profileOut, error) {
		return profileOut{profile}, nil
	})
	upnp.Handle(s, "GetUIListing", c.listing)
	upnp.Handle(s, "AddUIListing", c.add)
	upnp.Handle(s, "RemoveUIListing", c.remove)
	upnp.Handle(s, "DisplayMessage", func(_ context.Context, in messageIn) (none, error) {
		return none{}, c.change(func() { c.events.Send(Message(in.Message)) })
	})
	upnp.Handle(s, "ProcessInput", func(_ context.Context, in inputIn) (none, error) {
		return none{}, c.change(func() { c.events.Send(Input{in.InputDataType, in.InputData}) })
	})
}

// Service returns the service, for one UPnP host to offer.
func (c *Client) Service() *upnp.LocalService { return c.service }

// Events returns a stream that gives the present listing and connections, if
// any, and then all that happens, in order. It ends with ctx, with Close, or
// with [ErrOverflow] once 4,096 events wait in it.
func (c *Client) Events(ctx context.Context) *Stream[Event] {
	c.mu.Lock()
	defer c.mu.Unlock()
	var first []Event
	for _, u := range c.uis {
		first = append(first, Listed{u})
	}
	if len(c.connections) > 0 {
		first = append(first, c.connections)
	}
	return c.events.Open(ctx, maxEvents, first...)
}

// Connect shows a URI, at the viewer's wish or a control point's. What was shown
// goes on hold, and the oldest connection past [Profile.MaxHoldUI] ends.
func (c *Client) Connect(uri string) error {
	if err := c.check(uri); err != nil {
		return err
	}
	return c.change(func() {
		held := without(c.connections, []string{uri})
		c.setConnections(append([]string{uri}, held[:min(len(held), c.profile.MaxHoldUI, maxUIs)]...))
	})
}

// Disconnect ends the connections to those URIs, if there are any.
func (c *Client) Disconnect(uris ...string) error {
	return c.change(func() { c.setConnections(without(c.connections, uris)) })
}

// Close ends the streams, and makes later changes fail with [net.ErrClosed]. The
// host of the service is closed separately. Close may be repeated, and always
// returns nil.
func (c *Client) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	c.events.End(nil)
	c.triggers.End(nil)
	return nil
}

// change runs f under the lock, unless the client is closed.
func (c *Client) change(f func()) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return fmt.Errorf("remoteui: %w", net.ErrClosed)
	}
	f()
	return nil
}

func (c *Client) check(uris ...string) error {
	for _, uri := range uris {
		if u, err := url.Parse(uri); err != nil || len(uri) > maxUIBytes || !c.allowURL(u) {
			return fmt.Errorf("remoteui: %w", refuse(ErrRejected, "URI %.64q is not allowed", uri))
		}
	}
	return nil
}

func (c *Client) setConnections(uris []string) {
	if slices.Equal(uris, c.connections) {
		return
	}
	c.connections, c.connectionsID = uris, nextID(c.connectionsID)
	list := joinConnections(strconv.Itoa(int(c.connectionsID)), uris)
	_ = c.service.Set(c.current.To(list), c.currentEvent.To(list)) // any text is allowed
	c.events.Send(c.connections)
}

func (c *Client) connect(_ context.Context, in connectIn) (connectionsOut, error) {
	_, uris := splitConnections(in.RequestedConnections)
	if len(uris) != 1 {
		return connectionsOut{}, refuse(ErrRejected, "%d URIs, not one", len(uris))
	}
	err := c.Connect(uris[0])
	return connectionsOut{c.current.Get()}, err
}

func (c *Client) disconnect(_ context.Context, in disconnectIn) (connectionsOut, error) {
	_, uris := splitConnections(in.RequestedDisconnects)
	err := c.Disconnect(uris...)
	return connectionsOut{c.current.Get()}, err
}

func (c *Client) listing(context.Context, none) (listingOut, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	data, err := Listing{UIs: c.uis}.Marshal()
	return listingOut{string(data)}, err
}

func (c *Client) add(_ context.Context, in addIn) (addOut, error) {
	l, err := ParseListing([]byte(in.InputUIList))
	if err == nil {
		l.UIs, err = admit(l.UIs)
	}
	if err != nil {
		return addOut{}, refuse(upnp.ErrValueInvalid, "%.200v", err)
	}
	uis := c.profile.Match(l.UIs...)
	if len(uis) == 0 {
		return addOut{}, refuse(ErrRejected, "no UI suits the device profile")
	}
	uis, triggers := splitTriggers(uis)
	for _, u := range uis {
		if err := c.check(u.URIs()...); err != nil {
			return addOut{}, err
		}
	}
	var full error
	err = c.change(func() {
		if !c.uis.fits(uis) {
			full = refuse(ErrRejected, "the listing is limited to %d UIs", maxUIs)
			return
		}
		for _, u := range uis {
			if c.uis.put(u) {
				c.listingChanged(Listed{u})
			}
		}
		for _, u := range triggers {
			c.lastTrigger.advance(u, c.triggers.Send)
		}
	})
	return addOut{math.MaxInt32}, cmp.Or(err, full) // a listing never expires
}

// remove also ends the removed UIs' connections, as US 8,887,223 asks.
func (c *Client) remove(_ context.Context, in removeIn) (none, error) {
	named := setOf(splitList(in.RemoveUIList))
	isNamed := func(s string) bool { return named[s] }
	return none{}, c.change(func() {
		for _, u := range c.uis.take(func(u UI) bool { return named[u.ID] || slices.ContainsFunc(u.URIs(), isNamed) }) {
			c.setConnections(without(c.connections, u.URIs()))
			c.listingChanged(Unlisted{u})
		}
	})
}

func (c *Client) listingChanged(e Event) {
	_ = c.listingID.Set(nextID(c.listingID.Get())) // any number is allowed
	c.events.Send(e)
}

// nextID returns the update ID after id, wrapping to 1.
func nextID(id int32) int32 { return id%math.MaxInt32 + 1 }

// without returns a copy of list that lacks those items.
func without(list, items []string) []string {
	drop := setOf(items)
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return drop[s] })
}

func setOf(items []string) map[string]bool {
	set := make(map[string]bool)
	for _, item := range items {
		set[item] = true
	}
	return set
}
