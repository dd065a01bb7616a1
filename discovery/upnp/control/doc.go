// Package control is a UPnP control point: it invokes a device's actions and
// follows its events. Package upnp has the descriptions and the device's side.
// The two are apart so that a program that is only a device links no SOAP
// client.
//
// A [upnp.Description] comes from package discovery or from
// [upnp.FetchDescription]. [NewClient] picks one of its services:
//
//	lamp, err := control.NewClient(description, serviceType, control.Config{})
//	err = lamp.Call(ctx, "SetStatus", struct{ Status bool }{true}, nil)
//	events, err := lamp.Subscribe(ctx)
//
// [Client.Call] invokes an action, with the same structs as [upnp.Handle] takes,
// and returns the device's refusal as a [*upnp.Fault]. [Client.Subscribe]
// follows the evented variables, and renews its subscription by itself.
//
// The device chooses the URLs in its description, so a client dials only those
// on the device's own host, unless [Config.AllowURL] says otherwise.
//
// If the device does not admit the client, the error of a call or a subscription
// matches ErrPending or ErrRefused of package access.
package control
