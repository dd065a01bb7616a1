package remoteui

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
)

// A RemoteClient is the receiver's control point for a phone's RemoteUIClient
// service. There is nothing to close, and it is safe for concurrent use.
//
// A phone need offer only its profile and connections. The other methods may
// fail with [upnp.ErrInvalidAction] or [upnp.ErrNotImplemented].
type RemoteClient struct {
	caller
	profile Profile
}

// DialClient asks the device that desc describes for its profile. cfg, which
// may be nil, has the Header to send and the check of the device's URLs.
func DialClient(ctx context.Context, desc *upnp.Description, cfg *control.Config) (*RemoteClient, error) {
	c, err := newCaller(desc, ClientService, cfg)
	if err != nil {
		return nil, err
	}
	var out profileOut
	if err := c.call(ctx, "GetDeviceProfile", nil, &out); err != nil {
		return nil, err
	}
	profile, err := ParseProfile([]byte(out.StaticDeviceInfo))
	if err != nil {
		return nil, err
	}
	return &RemoteClient{c, profile}, nil
}

// Profile returns what the phone said it can show. It must not be modified.
func (r *RemoteClient) Profile() Profile { return r.profile }

// Connections returns what the phone shows and holds.
func (r *RemoteClient) Connections(ctx context.Context) (Connections, error) {
	_, uris, err := r.connections(ctx)
	return uris, err
}

func (r *RemoteClient) connections(ctx context.Context) (updateID string, uris []string, err error) {
	var out connectionsOut
	err = r.call(ctx, "GetCurrentConnections", nil, &out)
	updateID, uris = splitConnections(out.CurrentConnectionsList)
	return updateID, uris, err
}

// Connect has the phone show a URI, unless it does already.
func (r *RemoteClient) Connect(ctx context.Context, uri string) error {
	id, current, err := r.connections(ctx)
	if err != nil || slices.Index(current, uri) == 0 {
		return err
	}
	return r.call(ctx, "Connect", connectIn{joinConnections(id, []string{uri})}, nil)
}

// Disconnect ends those of the phone's connections that are among uris.
func (r *RemoteClient) Disconnect(ctx context.Context, uris ...string) error {
	id, current, err := r.connections(ctx)
	uris = without(current, without(current, uris))
	if err != nil || len(uris) == 0 {
		return err
	}
	return r.call(ctx, "Disconnect", disconnectIn{joinConnections(id, uris)}, nil)
}

// UIs returns the phone's listing.
func (r *RemoteClient) UIs(ctx context.Context) ([]UI, error) {
	var out listingOut
	if err := r.call(ctx, "GetUIListing", nil, &out); err != nil {
		return nil, err
	}
	l, err := ParseListing([]byte(out.CompatibleUIList))
	return l.UIs, err
}

// Add offers UIs to the phone, and returns how long it says it will list them.
func (r *RemoteClient) Add(ctx context.Context, uis ...UI) (time.Duration, error) {
	data, err := Listing{UIs: uis}.Marshal()
	if err != nil {
		return 0, err
	}
	var out addOut
	err = r.call(ctx, "AddUIListing", addIn{string(data)}, &out)
	return time.Duration(out.TimeToLive) * time.Second, err
}

// Remove takes the UIs with those URIs off the phone's listing.
func (r *RemoteClient) Remove(ctx context.Context, uris ...string) error {
	return r.call(ctx, "RemoveUIListing", removeIn{joinList(uris)}, nil)
}

// DisplayMessage has the phone show plain text.
func (r *RemoteClient) DisplayMessage(ctx context.Context, text string) error {
	return r.call(ctx, "DisplayMessage", messageIn{plainText, text}, nil)
}

// ProcessInput sends data to the UI that the phone shows.
func (r *RemoteClient) ProcessInput(ctx context.Context, in Input) error {
	return r.call(ctx, "ProcessInput", inputIn{in.Type, in.Data}, nil)
}

// A caller calls a service's actions and names this package in the errors.
type caller struct{ client *control.Client }

func newCaller(desc *upnp.Description, serviceType string, cfg *control.Config) (caller, error) {
	client, err := control.NewClient(desc, serviceType, *cmp.Or(cfg, &control.Config{}))
	return caller{client}, wrap(err)
}

func (c caller) call(ctx context.Context, action string, in, out any) error {
	return wrap(c.client.Call(ctx, action, in, out))
}

func wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("remoteui: %w", err)
}
