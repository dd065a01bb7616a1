// Package discovery finds devices on the local network and makes them findable.
// It joins the steps that UPnP and DIAL keep apart: the SSDP answer, the device
// description, and the Application-URL header.
//
// # Finding
//
// [Find] searches once and lists each device as soon as it is described.
// [Watch] goes on, and reports devices that appear, move, restart and leave.
// [Describe] skips the search when the location is known. [Wake] brings a
// device that was found earlier out of standby.
//
// A device is known by its UDN, so it is listed once however many targets,
// interfaces and address families it answers on. Boxes that share a UDN but
// describe themselves differently are each listed; see [Device.Key].
// Descriptions are fetched side by side: a slow or broken device delays no
// other, and is itself listed with the cause in [Device.Err].
//
// Anyone on the network can send a datagram that names any URL. By default a
// description is therefore fetched only from the datagram's sender, and an
// Application-URL must stay on that host; see [Config.AllowURL].
//
// # Being found
//
// A [Host] serves several roles, and routes of your own, from one HTTP port and
// one SSDP node. Make it with [NewHost], name it in each role's Config, and call
// [Host.Run]. To write a role for another protocol, see [Role].
//
// Beneath it, [Listen] opens an HTTP listener and an SSDP node, and
// [Server.Serve] serves any handler on the one and advertises it on the other.
package discovery
