// Package app2app lets a broadcaster application on the TV talk to an
// application on a companion, through a WebSocket relay on the TV (ATSC A/338
// 5.5).
//
// A [Relay] has two base URLs: the local one for the broadcaster application
// and the remote one, X_ATSC_App2AppURL, for companions. Each application
// appends the same name, the app-endpoint, to its base URL and connects. [Dial]
// does that for either end:
//
//	conn, err := app2app.Dial(ctx, baseURL, "org.example.quiz", nil)
//	defer conn.Close()
//	err = conn.Send(ctx, app2app.Message{Data: []byte("hello")})
//	reply, err := conn.Receive(ctx)
//
// # Pairing
//
// A/338 leaves the relay's rules unsaid, so it follows HbbTV terminals. Either
// end may come first. One local connection pairs with one remote connection
// that has the same app-endpoint, query included, oldest first. Each then gets
// the text "pairingcompleted"; whatever it sent before is dropped. When one end
// closes, so does the other, with the same code. To serve several companions, a
// broadcaster application dials again each time that it is paired.
//
// # Back-pressure
//
// The relay holds one message in each direction, and reads the next only when
// it has passed that one on. A slow receiver therefore slows its sender, loses
// nothing, and delays no other pair. One that stops altogether ends its pair
// after [Config.KeepAlive].
package app2app
