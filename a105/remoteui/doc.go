// Package remoteui puts a broadcast's applications on a phone through UPnP
// Remote UI, in the two ways of US patent 8,887,223. A/105 itself has the
// services of package screen instead; use these for phones that know nothing of
// triggers and only show what they are given.
//
// Remote UI names its services for who shows the pages, so a receiver is the
// server and a phone the client, whichever of them makes the calls:
//
//   - The TV's [Server] offers RemoteUIServer, and a phone calls it through a
//     [RemoteServer].
//   - The phone's [Client] offers RemoteUIClient, and the TV calls it through a
//     [RemoteClient].
//
// Give the Service of a Server or a Client to an upnp.Host, or the Server's to a
// screen.Receiver. The host decides who may call. Package discovery finds the
// other end by [ServerService] or [ClientService].
//
// # The phone asks
//
// A [Server] holds a listing of UIs, from [Server.Add] or from the engine's
// activations for second screens:
//
//	go server.Follow(engine.Events(ctx))
//
// A phone sends its [Profile] with [RemoteServer.Watch], and gets the UIs that it
// can show, now and at each change.
//
// # The TV tells
//
// A phone offers a [Client] and acts on [Client.Events]. The TV finds it, calls
// [DialClient], and either calls its actions or lets [Server.Push] do so. This
// way also carries each event's data, and starts and stops the application.
//
// # Raw triggers
//
// A phone may instead run an a105.Engine of its own, with SecondScreen set, and
// fetch the tables itself. Set [Config.Triggers] on the TV. The phone asks with
// [RemoteServer.Triggers], or names [TriggerProtocol] in its profile and is told
// through [Client.Triggers]. Either way it goes on:
//
//	for d := range triggers.All() {
//		if err := d.Apply(engine); err != nil {
//			log.Print(err)
//		}
//	}
//
// # Sources
//
// Actions, arguments and elements are named as deployed implementations of
// RemoteUIServer:1 and RemoteUIClient:1 name them. SetUILifetime is not offered,
// since a web page has no session on the receiver to keep.
package remoteui
