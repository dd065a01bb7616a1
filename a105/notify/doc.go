// Package notify keeps the viewer's subscriptions to broadcasters' notification
// services, and polls them whatever the channel (A/105 11).
//
// When an application calls subscribeToNotifications, pass its arguments to
// [List.Subscribe], which asks the viewer. From then on the [List] polls the
// service, asks the viewer about each new notification, and has it shown. Put
// [List.All], [List.SetAlways] and [List.Remove] in the receiver's menu.
//
// # The wire
//
// A/105 takes the request and the response from CEA-2014-A 5.6.2, which was not
// at hand, so this package claims no conformance on the wire. A poll is a plain
// GET of the subscription's URL, and the receiver supplies [Config.Decode] to
// read the response.
//
// # Each notification once
//
// A notification is known by its service and its ID. Once the viewer has
// answered, it is not offered again, even after a restart. One that is still
// unanswered at a restart is offered again if its server still gives it.
//
// Names, IDs and bodies are the broadcaster's text. Escape them before showing them.
package notify
