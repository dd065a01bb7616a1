// Package upnp reads, writes and serves the device descriptions of the UPnP
// Device Architecture (UDA).
//
// A description is the XML document at the LOCATION that SSDP announces. It
// names the device and lists its services. On a DIAL device the response also
// carries an Application-URL header, under which the applications are found.
//
// A device fills in a [Description], serves it with [DescriptionHandler] and
// announces [Description.Advertisements]. A control point calls
// [FetchDescription], and [Description.ResolveURL] for the URLs in the result.
//
// Real descriptions break many rules, so [ParseDescription] takes whatever has
// a device in it and keeps vendors' elements as [Extensions].
// [Description.Validate] tells what is wrong with one.
package upnp
