// Package gena is both ends of UPnP eventing (UDA 1.1, clause 4).
//
// A device mounts a [Publisher] at each service's event URL and tells it of
// every change. A control point calls [Subscribe]. Values are plain text here;
// package upnp gives a device's variables their types.
package gena
