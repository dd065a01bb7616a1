// Package signaling delivers a broadcast's PSIP and NRT tables over HTTP, and
// reads and writes the NRT services summary descriptor (ATSC A/105, 15).
//
// A receiver uses it to fill its guide without a second tuner, or to find NRT
// services when all it gets is picture and sound. Tables stay opaque: each
// [Section] has the bytes that the broadcast would carry, for the decoder that
// the receiver already has.
//
// # Receivers
//
// The server's URL comes off the air, and the engine of package a105 reports it
// in a ServiceURLs event. [Client.Get] asks once. [Client.Follow] goes on to ask
// for the updates of each interval shortly before it begins:
//
//	client := signaling.NewClient(signaling.ClientConfig{})
//	responses := client.Follow(ctx, urls.Signaling, signaling.Query{Table: signaling.PSIP})
//	defer responses.Close()
//	for response := range responses.All() {
//		schedule(response.Sections)
//	}
//
// Sections arrive ahead of their time: apply each at [Section.Effective]. A URL
// belongs to one broadcast stream, so close the stream when the channel changes.
// By default a client connects to no loopback, private or link-local address.
//
// # Broadcasters
//
// [NewHandler] serves one broadcast stream. Its source lists each [Instance] of
// a table with the time that it is in effect; the handler selects, orders and
// encodes them.
//
// # The summary descriptor
//
// [ParseSummary] takes a descriptor loop of a VCT or an EIT, and lists the NRT
// services of that channel or event.
package signaling
