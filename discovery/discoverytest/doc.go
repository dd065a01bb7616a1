// Package discoverytest is a home network in memory, for tests of receivers and
// companions. The SDK's roles and clients run on it unchanged, discovery
// included, and open no real socket.
//
// [LAN.NewHost] starts a [discovery.Host] that any role can join.
// [LAN.NewMachine] adds a phone, whose [Machine.Network] goes in a client's
// configuration. A test can then restart the host, move either to another
// address, drop a link, and wait until a client has subscribed.
//
// It works in real time and under [testing/synctest], where minutes of timeouts
// and retries take no time. Under synctest, make the LAN inside the bubble, and
// close every host and client before the bubble ends.
//
// The network has IPv4 only, no loopback and no host names. It loses and delays
// nothing unless the test says so.
package discoverytest
