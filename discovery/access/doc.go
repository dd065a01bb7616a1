// Package access decides which HTTP requests may reach a device on a home
// network.
//
// Any web page open on that network can make its browser send requests to the
// device. A [Policy] puts four checks in their way, for every method and for
// WebSocket handshakes alike:
//
//   - The Host must be an IP address, localhost or a name you list. This
//     defeats DNS rebinding.
//   - The Origin, if there is one, must be on your list, if you give one.
//   - Your own Authorize function, if you give one, must agree.
//   - The viewer must have allowed the device, if you give a [Gate].
//
// A request that fails a check is answered with 403. One that passes gets the
// CORS headers that let a page read the response.
//
// # Waiting and refused
//
// The 403 of the last two checks has a header, Secondscreen-Access, whose value
// is "pending" or "refused". The SDK's clients return [ErrPending] and
// [ErrRefused] for these. A browser hides the answer to a WebSocket handshake,
// so a page whose socket fails fetches the same URL with http in place of ws,
// and reads the header there.
//
// # What identifies a device
//
// A companion that sends a [SecretHeader] is known by it, at any address. The
// gate keeps only a hash. Whoever learns the secret is that device, and without
// TLS anyone who can read the network's traffic can learn it.
//
// Any other companion, such as a web page, is known by its IP address alone. That
// proves little. All the apps and pages on a phone share the answer. A phone
// with IPv4 and IPv6, or a new address, is asked about again. Whoever gets or
// takes the address later inherits the answer.
package access
