package mobile

import (
	"cmp"
	"context"
	"slices"

	"github.com/secondscreen/secondscreen/a338/cd"
	"github.com/secondscreen/secondscreen/discovery"
)

// A TV is a receiver on the network.
type TV struct {
	// Identifier is the TV's UDN. Keep it to know the TV again at another address.
	Identifier string

	// Name is what to show the user.
	Name string

	// Location is the URL of its description, which Client.Describe takes.
	Location string

	// Error says why the TV cannot be connected to. It is null if it can.
	Error error

	device cd.Device
}

func newTV(d cd.Device) *TV {
	return &TV{Identifier: d.UDN, Name: cmp.Or(d.Name, d.UDN), Location: d.Location, Error: d.Err, device: d}
}

// A TVList holds TVs in the order in which they were found.
type TVList struct {
	tvs []*TV
}

// Size returns the number of TVs.
func (l *TVList) Size() int { return len(l.tvs) }

// Get returns the TV at an index, or null if there is none.
func (l *TVList) Get(index int) *TV { return at(l.tvs, index) }

// A TVListener is given the TVs that are present, in place of the last list.
type TVListener interface {
	OnTVs(tvs *TVList) error
}

// WatchTVs searches for TVs, and gives the list whenever one comes, changes or goes.
func (c *Client) WatchTVs(listener TVListener) *Subscription {
	t := task{"search", c.errors}
	return t.start(c.work.Context(), listener, func(ctx context.Context) {
		var present []cd.Device
		open := func(ctx context.Context) (*cd.Stream[cd.Event], error) {
			if err := c.checkInterfaces(); err != nil {
				return nil, err
			}
			present = nil // a new search finds each TV anew
			return cd.Watch(ctx, c.config())
		}
		follow(ctx, t, open, func(e cd.Event) error {
			present = applyEvent(present, e)
			list := new(TVList)
			for _, d := range present {
				list.tvs = append(list.tvs, newTV(d))
			}
			return listener.OnTVs(list)
		})
	})
}

func applyEvent(present []cd.Device, e cd.Event) []cd.Device {
	same := func(d cd.Device) bool { return d.Key() == e.Device.Key() }
	if e.Kind == discovery.Lost {
		return slices.DeleteFunc(present, same)
	}
	if i := slices.IndexFunc(present, same); i >= 0 {
		present[i] = e.Device
		return present
	}
	return append(present, e.Device)
}

// Describe returns the TV at a known location. It needs no multicast. It blocks.
func (c *Client) Describe(location string) (*TV, error) {
	var tv *TV
	err := untilClosed(&c.work, func(ctx context.Context) error {
		d, err := cd.Describe(ctx, location, c.config())
		if err == nil {
			tv = newTV(d)
		}
		return err
	})
	return tv, err
}
