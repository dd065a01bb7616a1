// Package timeline keeps a companion in step with the picture on a TV, by the
// timeline synchronisation protocol of ETSI TS 103 286-2 (CSS-TS).
//
// A timeline counts ticks through a programme. The TV does not keep sending
// its position. It sends one [Timestamp], "tick 900000 is on screen at this
// wall-clock time, moving at this speed", and another only when that stops
// being true. The companion works out the rest from its copy of the TV's wall
// clock, so network delay on this connection does not add to the error.
//
// # The TV
//
// Mount a [Server] at the tsUrl that CSS-CII announces, and give it the clock
// that the wall-clock server uses. Call [Server.Set] at each play, pause, seek
// and change of speed, and whenever the decoder has drifted from the clock.
//
// # The companion
//
// [Dial] the tsUrl with a wall-clock client and a [Setup] that names one of the
// timelines listed by CSS-CII. Then ask [Client.Position] where the TV is and
// how sure that is, have [Client.WaitUntil] wake you at a position, or follow
// [Client.Changes].
//
// A silent connection may mean steady play or a broken link, so the client pings
// the TV. A position is given only while a ping of the last second has been
// answered; see [ClientConfig.MaxAge].
//
// The arithmetic is exact over the whole 64-bit range. Only results are
// rounded, and one that does not fit is held at the nearest value that does.
//
// The TV leads and companions follow: the server ignores the presentation
// timestamps by which a companion may ask it to wait, and the client sends none.
package timeline
