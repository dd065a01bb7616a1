// Package live carries triggers over HTTP, by the short polling, long polling
// and streaming of ATSC A/105 6.5.2.2.1.
//
// A broadcaster publishes to a [Feed] and serves it with a [Server]:
//
//	feed := live.NewMemoryFeed(live.MemoryFeedConfig{})
//	server, err := live.NewServer(live.Config{Feed: feed})
//	http.Handle("/live", server)
//	err = feed.Publish(t)
//
// A receiver calls [Follow], which learns the mode from the server and
// reconnects by itself:
//
//	for t := range live.Follow(ctx, url, nil).All() { ... }
//
// # Media Time
//
// A request tells the receiver's Media Time, as in "?mt=5a33". A trigger from
// [MemoryFeed.PublishAt] is held until each receiver reaches its time, so one
// that watches with a delay gets it in step with the picture. If the viewer
// pauses, the client makes it wait too. A trigger from [MemoryFeed.Publish] goes
// out at once, or right after one that is held. A feed has one timeline: give
// each segment its own, or call [MemoryFeed.Reset] between them.
//
// # Cursors
//
// Media Time cannot say exactly which triggers a receiver has seen, so this
// package adds a header, Trigger-Cursor, which other peers ignore. In a
// response it is the [Cursor] before the first trigger of the body, as two
// hexadecimal numbers: "9f3c-2a". The client counts the triggers that it reads
// and sends the sum back, or "none" at first. No trigger is then lost or
// repeated across a reconnect, and since a server remembers nothing of its
// clients, any server of the same feed can answer.
package live
