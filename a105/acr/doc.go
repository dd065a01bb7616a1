// Package acr brings triggers to a receiver that has pictures and sound but no
// captions, as behind an HDMI cable, by automatic content recognition (ATSC
// A/105 14 and Annex C).
//
//	Sampler → Client → HTTP → Server → Recognizer: which frame is this?
//	             ↓                   → Ingest:     which triggers go with it?
//	        a105.Engine
//
// Recognition is yours: a [Sampler] makes a signature of the frame on screen,
// and a [Recognizer] names the frame that a signature belongs to.
//
// The broadcaster tells an [Ingest] of each segment and its AMT, and of each
// dynamic activation as it is decided. The Ingest gives every frame a [Record]:
// a Time Base Trigger, and the activations that a receiver must hear of now if
// it is to act on time. A receiver may hear of one several times; its engine
// fires it once.
//
// A [Server] answers each signature with its record or, to an event-driven
// [Client], sends each activation once, and a late one as soon as it is
// known. A/105 defines no wire format, so the two speak one of this SDK's own,
// which docs/acr.md describes.
//
// Watermarks that hold triggers need no server (A/105 14.3): embed what
// [Ingest.Record] returns, and give it to [a105.Engine.TriggersAt].
package acr
