// Package cs2015 speaks the 2015 candidate edition of ATSC A/338, in both
// roles. Clause and table numbers here are that edition's.
//
// The candidate finds a TV as the 2022 standard does, but has no JSON-RPC. A
// companion asks three HTTP services, subscribes for a limited time on a
// WebSocket, and gets emergency messages by WebSocket or multicast. Use it for
// equipment that was built to that text; new work belongs with a338/pd and
// a338/cd.
//
// # On the TV
//
// A [Server] wraps a Primary Device and draws on its state, so a receiver feeds
// one device and serves both editions from one port:
//
//	server := cs2015.NewServer(tv, cs2015.Config{})
//	err := server.Run(ctx) // in place of tv.Run
//
// If the device has a Host, NewServer joins it, and the host's Run serves both.
// The network and the access policy of the device apply to both editions.
//
// # On the companion
//
// Find the TV with a338/cd, and hand it to [NewClient]:
//
//	dev, err := cd.FindFirst(ctx, nil)
//	c := cs2015.NewClient(dev, cs2015.ClientConfig{})
//	shows, err := c.Identity(ctx)
//	for id := range shows.All() { ... }
//
// As in a338/cd, a method named Query asks once, and [Client.Identity],
// [Client.Playback], [Client.Timeline] and [Client.Alerts] follow the TV.
// Subscriptions renew themselves, and streams replace a lost connection. They
// end if the TV stays away for [ClientConfig.Reconnect]: it may have moved, so
// find it again to go on.
//
// # On the wire
//
// The HTTP services answer under the Application-URL, under its ATSC resource
// and at the root. The WebSockets are at X_ATSC_App2AppURL.
//
//	atsc3.csservices.esg.1?ServiceInfoType=15   the current service
//	atsc3.csservices.esg.2?ESGRequesttype=2     the guide
//	atsc3.csservices.mt.1                       the media timeline
//	atsc3.csservices.eam.1                      the multicast group
//	WebSocket, with no app-endpoint             subscriptions
//	WebSocket, at atsc3.services.eam.1          emergency messages
//
// The two names with "eam" are this package's, as the text gives none. It also
// leaves an emergency message undefined: here it is an AEAT, which is multicast
// every 2 s while it is current, gzipped if it would not fit in a datagram.
package cs2015
