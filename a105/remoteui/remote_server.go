package remoteui

import (
	"cmp"
	"context"
	"reflect"

	"github.com/secondscreen/secondscreen/discovery/upnp"
	"github.com/secondscreen/secondscreen/discovery/upnp/control"
	"github.com/secondscreen/secondscreen/internal/stream"
)

// A RemoteServer is the phone's control point for a receiver's RemoteUIServer
// service. There is nothing to close, and it is safe for concurrent use.
type RemoteServer struct{ caller }

// NewRemoteServer returns a control point for the device that desc describes.
// Nothing is sent yet. cfg, which may be nil, has the Header to send and the check
// of the device's URLs.
func NewRemoteServer(desc *upnp.Description, cfg *control.Config) (*RemoteServer, error) {
	c, err := newCaller(desc, ServerService, cfg)
	if err != nil {
		return nil, err
	}
	return &RemoteServer{c}, nil
}

// CompatibleUIs returns the UIs that suit a profile and pass a filter.
//
// The filter is empty for all, or comma-separated terms that must all hold, such
// as name="*quiz*",icon@mimetype="image/png". Each names a part of the listing
// and gives its value, in any letter case, with * for any text.
func (r *RemoteServer) CompatibleUIs(ctx context.Context, p Profile, filter string) ([]UI, error) {
	profile, err := p.Marshal()
	if err != nil {
		return nil, err
	}
	var out compatibleOut
	if err := r.call(ctx, "GetCompatibleUIs", compatibleIn{string(profile), cmp.Or(filter, "*")}, &out); err != nil {
		return nil, err
	}
	l, err := ParseListing([]byte(out.UIListing))
	return l.UIs, err
}

// Watch returns a stream of the results of [RemoteServer.CompatibleUIs]: the
// present one, then each that differs. An unread result gives way to the next,
// and none may be modified. The stream ends with ctx or when a query fails.
func (r *RemoteServer) Watch(ctx context.Context, p Profile, filter string) (*Stream[[]UI], error) {
	ready := make(chan error, 1)
	s := stream.Go(ctx, stream.Latest, func(ctx context.Context, send func([]UI)) error {
		updates, err := r.client.Subscribe(ctx)
		if err != nil {
			ready <- wrap(err)
			return nil
		}
		defer updates.Close()
		last, err := r.CompatibleUIs(ctx, p, filter)
		if err != nil {
			ready <- err
			return nil
		}
		send(last)
		ready <- nil
		for range updates.All() {
			uis, err := r.CompatibleUIs(ctx, p, filter)
			if err != nil {
				return err
			}
			if !reflect.DeepEqual(uis, last) {
				last = uis
				send(uis)
			}
		}
		return wrap(updates.Err())
	})
	if err := <-ready; err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}
