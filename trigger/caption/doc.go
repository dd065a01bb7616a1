// Package caption carries triggers in closed captions, as SDOPrivateData
// commands in CEA-708 service 6 (ATSC A/105 6.5.1 and Annex D).
//
// Each picture of a video stream holds a cc_data structure of up to 31
// three-byte triplets. Triplets join into packets, packets hold a block for each
// caption service, and the blocks of service 6 hold commands among ordinary
// captions. A receiver joins this chain at the point it has reached:
//
//	coded video        [Find], or [FindInUnit] for one NAL unit
//	in decoding order  [Reorderer]
//	cc_data            [Decoder.Decode]
//	bare triplets      [Decoder.DecodeTriplets]
//
// The order matters: cc_data joined in decoding order gives shuffled packets.
//
// A broadcaster queues commands in an [Encoder], which fits them into the spare
// room of each picture's cc_data. [Embed] puts that back into coded video.
//
// The package does no I/O and reads no clock. Each video stream needs its own
// Decoder, Reorderer or Encoder, none of which is safe for concurrent use.
package caption
