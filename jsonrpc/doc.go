// Package jsonrpc speaks JSON-RPC 2.0 between equals: either end of a [Conn]
// may call, notify and serve. It runs over WebSocket ([Dial], [Server]), in
// memory ([Pipe]), or over any [Transport].
//
// # Serving and calling
//
// Put typed functions in a [Mux], and mount a [Server] like any HTTP handler:
//
//	var mux jsonrpc.Mux
//	mux.Handle("add", jsonrpc.Func(func(_ context.Context, n [2]int) (int, error) {
//		return n[0] + n[1], nil
//	}))
//	server := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: jsonrpc.Config{Handler: &mux}})
//	defer server.Close()
//	http.Handle("/rpc", server)
//
// At the other end:
//
//	conn, err := jsonrpc.Dial(ctx, "ws://127.0.0.1:8080/rpc", nil)
//	...
//	defer conn.Close()
//	var sum int
//	err = conn.Call(ctx, "add", []int{2, 3}, &sum)
//
// A handler refuses a call by returning a [Code] or an [*Error], which the
// caller tests with errors.Is and errors.As. Other errors stay private.
// A large answer that many peers ask for is best returned as a [Result].
// Malformed input gets the error that fits, and the connection lives on.
//
// # Order
//
// A connection's notifications are handled one at a time, in the order they
// came. Its calls run side by side, except those registered with
// [Mux.HandleInOrder], which take their turn among the notifications.
//
// Responses wait for neither, so any handler may call the peer, through
// [ConnFromContext]. It follows that Call may return before an earlier
// notification is handled, or after a later one: be ready for notifications
// before asking for them. [Conn.CatchUp] waits for the earlier ones, and
// [ReplyFirst] fixes their order on the wire.
//
// # Slow peers
//
// Each direction has a bounded queue. [Conn.Call] and [Conn.Notify] wait for
// room in it. [Conn.Send] and [Server.Broadcast] never wait, and cut off a peer
// whose queue is full; [Conn.SendLatest] keeps only the newest value of a piece
// of state. When handlers fall behind, reading pauses, and if none finishes for
// five seconds the connection is cut off too. The cause is then [ErrOverflow],
// which WebSocket carries to the peer as close code 1013.
//
// # The end of a connection
//
// When the link breaks or pings go unanswered, waiting calls fail, handlers'
// contexts end, and [Conn.Done] is closed. Notifications that had arrived are
// still handled. A Conn does not reconnect: dial a new one.
package jsonrpc
