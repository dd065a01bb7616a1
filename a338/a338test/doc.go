// Package a338test helps to test both ends of ATSC A/338.
//
// # Testing a companion
//
// [Start] is to A/338 what httptest.NewServer is to HTTP. It gives a test a
// running Primary Device and a client that is connected to it, on loopback and
// with no multicast:
//
//	tv := a338test.Start(t, pd.Config{})
//	app := NewApp(tv.Client)
//	tv.SetService("tag:example.com,2026:news")
//
// # Testing a receiver
//
// [Check] questions a receiver, written in any language, and says of each
// requirement whether it is met, with what was sent and what came back. [Test]
// does the same as subtests:
//
//	a338test.Test(t, &a338test.Config{Location: descriptionURL})
//
// The checks write literal messages and judge the bytes that return. They do
// not use the SDK's client, which forgives much that other companions will not.
//
// A companion cannot make a receiver change channel or raise an alert, so the
// checks of notifications are skipped unless [Config.Provoke] does it for them.
// Rich media is checked if the current alert names some by a relative URL.
//
// Given [Config.BroadcasterURL], the checks also play a broadcaster application,
// which lists launchers, launches on one and talks through the relay. For that,
// and for automatic launch, they advertise a launcher of their own on the
// receiver's link. It listens on a free TCP port and launches nothing.
//
// A clean report is no certificate. The messages that A/338 takes from A/344
// are judged by the 2017 edition and by public implementations. The relay is
// judged by what public implementations of HbbTV do.
package a338test
