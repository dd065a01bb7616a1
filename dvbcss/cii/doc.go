// Package cii tells companions what a DVB or HbbTV receiver is presenting, and
// where its wall clock and timelines are served. It speaks CSS-CII, the Content
// Identification and other Information protocol of ETSI TS 103 286-2.
//
// The TV mounts a [Server] and calls [Server.Set] whenever its [State] changes.
// A companion calls [Dial] and follows [Client.States]. Package dvbcss finds
// the TV and joins this protocol to the other two.
//
// On the wire, a WebSocket carries one JSON object a [Message], from the TV
// only. The first gives the whole state and the rest give changes: a property
// that is absent keeps its value, and one that is null loses it. Only tools
// that look at the wire need Message, [Parse] and [State.Apply].
//
// The package follows other implementations of TS 103 286-2, not its text. It
// carries the URL of the trigger event service (CSS-TE), which the SDK does not
// implement.
package cii
