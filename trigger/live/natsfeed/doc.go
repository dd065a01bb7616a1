// Package natsfeed keeps a [live.Feed] in NATS JetStream, so that any number of
// trigger servers give the same triggers the same numbers. A receiver that loses
// one server resumes at another, and neither misses a trigger nor gets one twice.
// It is a module of its own: the rest of the SDK does not depend on NATS.
// It needs nats-server 2.10 or later, for a stream's metadata.
//
// Servers and publishers open the feed by its name:
//
//	conn, err := nats.Connect(urls, nats.MaxReconnects(-1))
//	feed, err := natsfeed.Open(ctx, conn, &natsfeed.Config{Name: "news"})
//	defer feed.Close()
//
//	server, err := live.NewServer(live.Config{Feed: feed}) // in each server
//	err = feed.Publish(ctx, t)                             // anywhere
//
// Each Feed holds a copy of the history and answers receivers from it, so the
// load on NATS grows with the servers and not with the audience.
//
// # The stream
//
// The feed "news" is the stream "triggers-news", on the subject "triggers.news".
// A message's body is a trigger's text, and its Media-Time header, if it has
// one, is a decimal count of milliseconds. The stream announces each message on
// "triggers.news.stored". A cursor is the stream's "epoch" metadata and a
// message's sequence number.
//
// Let only publishers write to the subject. A message that is no trigger cannot
// be counted by receivers, so the history starts again after it, and they get
// [live.ErrGap].
package natsfeed
