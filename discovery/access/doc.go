// Package access decides which HTTP requests may reach a device on a home
// network.
//
// Any web page open on that network can make its browser send requests to the
// device. A [Policy] puts three checks in their way, for every method and for
// WebSocket handshakes alike:
//
//   - The Host must be an IP address, localhost or a name you list. This
//     defeats DNS rebinding.
//   - The Origin, if there is one, must be on your list, if you give one.
//   - Your own Authorize function, if you give one, must agree.
//
// A request that fails a check is answered with 403. One that passes gets the
// CORS headers that let a page read the response.
package access
