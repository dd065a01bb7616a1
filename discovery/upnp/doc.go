// Package upnp has the descriptions of the UPnP Device Architecture (UDA), and
// the device's side of its SOAP actions and GENA events. Package control, below
// it, is the control point's side. Package discovery finds devices and makes
// them findable.
//
// # Being a device
//
// Declare a service once, in Go's types. Its SCPD, the checks on its arguments,
// its faults and its events follow from the declaration:
//
//	svc := upnp.NewService(serviceType, serviceID)
//	status := upnp.NewVariable(svc, "Status", false, upnp.VariableConfig{Evented: true})
//	upnp.Handle(svc, "SetStatus", func(_ context.Context, in struct{ Status bool }) (struct{}, error) {
//		return struct{}{}, status.Set(in.Status)
//	})
//
// A [Host] serves the services of a device and of those embedded in it. It opens
// no listener, so it can share a port and an SSDP socket with other protocols:
//
//	host, err := upnp.NewHost(upnp.HostConfig{Device: device, Services: []*upnp.LocalService{svc}})
//	defer host.Close()
//	server, err := discovery.Listen(discovery.Network{})
//	err = server.Serve(ctx, host, host.Advertisements()...)
//
// A device with no actions, such as one for DIAL, needs only
// [DescriptionHandler] and [Description.Advertisements].
//
// # Descriptions
//
// A description is the XML document at the LOCATION that SSDP announces. It
// names the device and lists its services, each of which has an [SCPD]. On a
// DIAL device the response also carries an Application-URL header, under which
// the applications are found. Package discovery fetches descriptions, as does
// [FetchDescription].
//
// Real documents break many rules, so [ParseDescription] and [ParseSCPD] take
// what they can and keep vendors' elements as [Extensions]. The Validate
// methods tell what is wrong with one.
package upnp
