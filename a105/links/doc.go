// Package links keeps what a viewer saves from a broadcast for later: links and
// packaged applications (A/105 7.4 and 12).
//
// # Links
//
// A [List] holds the links. When an application calls addLink, package script
// checks it with [ParseLink], asks the viewer and calls [List.AddLink]. Show
// [List.All] in the receiver's menu, with [List.FetchIcon]; a link leaves it when
// it expires.
//
// # Packaged applications
//
// A packaged application is a W3C widget: a ZIP archive with a config.xml.
// [Apps] installs one from the Internet ([Apps.Download]) or from the broadcast
// ([Apps.Install]). An archive is checked in full and then kept whole. It is
// never unpacked, so no name in it reaches the file system. [Apps.Open] gives
// its files to the browser, which begins at [Widget.Start].
//
// Both kinds run unbound to any service: give [Link.App] or [Installed.App] to
// the engine's Select when the viewer chooses one.
//
// # Downloads
//
// [ParseDownload] reads the descriptor that an application gives to
// registerDownload, with the Expiration that A/105 A.4.1 adds to it. Fetching
// and deleting that content is the job of the receiver's download manager.
//
// Titles, names and URLs come off the air. Escape them before showing them.
package links
