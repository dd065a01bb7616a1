// Package wallclock shares a TV's clock with its companions, by the CSS-WC
// protocol of ETSI TS 103 286-2.
//
// Despite its name, the wall clock tells no time of day. It counts nanoseconds
// from an arbitrary start, and timelines are described against it.
//
// The TV makes one [Clock] and offers it through a [Server]. A companion calls
// [Dial] with the wcUrl that CSS-CII gave it, and then asks [Client.Now] for
// the TV's time and how far off that may be.
//
// # The error bound
//
// A reply cannot arrive before it was sent, nor a request be received before it
// left. Each exchange therefore confines the TV's time to an interval, however
// slow or lopsided the network is. The client widens that interval as the two
// clocks may drift apart, and narrows it with each new exchange. Now returns its
// middle and half its width.
//
// The bound holds as long as both clocks keep to the precision and frequency
// error that they declare. A clock that jumps, because the TV restarted, breaks
// that promise until a reply contradicts the interval. The client then starts
// afresh, and counts it in [Status]. It does so too after the companion has been
// in standby, and until then Now says that the time is not known.
package wallclock
