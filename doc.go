// Package secondscreen is an SDK for the link between a TV and the phones and
// tablets around it. This package is its map, and has the few types that the
// others share.
//
// # Which package does which job
//
// ATSC A/338, for ATSC 3.0 receivers:
//
//   - a338/pd is the TV, and a338/cd the companion. Start with these.
//   - a338 holds their messages and error codes.
//   - a338/aeat reads and writes emergency alert tables, and a338/esg the
//     service guide. a338/osn reads On Screen message Notifications.
//   - a338/launcher starts applications on a companion, and a338/app2app connects
//     them to the broadcaster's application on the TV.
//   - a338/web serves a companion in JavaScript, for web pages and Node.js.
//   - a338/mobile is the companion for Android and iOS, through gomobile.
//   - a338/cs2015 is the 2015 candidate edition, in both roles.
//   - a338/a338test gives tests a running TV, and checks any TV's conformance.
//
// ATSC A/105, for interactive services:
//
//   - a105 is the receiver's engine, and a105/lifecycle its application states.
//   - a105/script gives an application's page the standard's objects.
//   - a105/cache has the applications' files ready, for the browser and for phones.
//   - a105/screen offers its triggers and services to phones over UPnP, and is
//     their client; a105/remoteui gives them pages instead.
//   - a105/notify polls for broadcasters' notifications.
//   - a105/pdi personalises, a105/usage reports viewing, a105/links keeps links
//     and packaged applications, a105/acr takes triggers from content
//     recognition, and a105/signaling fetches broadcast tables over the Internet.
//   - trigger is the trigger value; trigger/caption carries it in closed captions,
//     and trigger/live over HTTP. trigger/live/natsfeed, a module of its own,
//     lets many servers share one feed.
//   - trigger/extract reads caption commands from transport streams, CDPs and
//     MCC files.
//   - trigger/insert writes a segment's triggers into a transport stream.
//   - tpt reads and writes the tables that triggers refer to.
//
// DVB companion screens (ETSI TS 103 286):
//
//   - dvbcss is the TV and the companion. Below it, dvbcss/cii says what is on,
//     dvbcss/wallclock shares a clock, and dvbcss/timeline gives the position.
//
// The foundations, which know nothing of television:
//
//   - discovery finds, watches and serves devices on a home network, by way of
//     discovery/ssdp, discovery/upnp and discovery/dial.
//   - discovery/upnp also has a device's actions and events, and
//     discovery/upnp/control is the control point that uses them.
//   - discovery/access says which web pages and hosts may reach a device.
//   - discovery/charsets, once imported, lets every XML format be read in
//     EUC-KR and the other character sets of golang.org/x/text.
//   - discovery/discoverytest is a home network in memory, for tests.
//   - jsonrpc is a JSON-RPC 2.0 peer.
//
// # Configuration
//
// Each constructor takes a struct whose zero value is safe and bounded. A
// function that finds or dials takes a pointer to one, which may be nil.
// Nothing is logged unless the struct has a Logger.
//
// # Streams and stores
//
// Whatever arrives over time comes as a [Stream], and whatever must outlast a
// restart goes to a [Store]. Each is the same type in every package that names it.
//
// # Shutdown
//
// Whatever owns goroutines has a Close method, which waits for them and may be
// repeated. After it, calls fail with an error that matches net.ErrClosed.
//
// # Roles
//
// A role, such as the TV of a338/pd, runs by itself with Run, or joins a
// discovery.Host, which serves several roles and the firmware's own routes from
// one HTTP port and one SSDP socket. It is also an http.Handler and offers its
// Advertisements, for a server of your own.
package secondscreen
