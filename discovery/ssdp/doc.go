// Package ssdp advertises and finds devices on the local network with the
// Simple Service Discovery Protocol (UPnP Device Architecture, clause 1), as
// ATSC A/338, DIAL and UPnP use it.
//
// [Listen] opens a [Node], which can do three jobs at once:
//
//   - [Node.Advertise] announces services and answers searches for them.
//   - [Node.Search] asks once and delivers the replies as they arrive.
//   - [Node.Watch] keeps track of services as they come, change and go.
//
// A Node speaks IPv4 and IPv6, shares port 1900 with other programs, and
// follows interfaces as they appear, vanish or change address. Each network is
// told a location that it can reach. Senders outside the local networks are
// ignored, so a Node cannot be made to amplify traffic towards them.
//
// Nothing in SSDP is authenticated. Before fetching a [Service.URL], compare
// its host with [Service.From]; package discovery does so, and returns
// described devices where this package returns bare announcements.
//
// [Parse] and [Message.Marshal] read and write single datagrams without I/O.
package ssdp
