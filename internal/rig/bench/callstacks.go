package main

import (
	"context"
	"net"
	"net/http"

	"github.com/coder/websocket"
	"github.com/creachadair/jrpc2"
	"github.com/creachadair/jrpc2/handler"
	filecoin "github.com/filecoin-project/go-jsonrpc"
	gorilla "github.com/gorilla/websocket"
	sourcegraph "github.com/sourcegraph/jsonrpc2"
	sourcegraphws "github.com/sourcegraph/jsonrpc2/websocket"

	"github.com/secondscreen/secondscreen/a338"
	"github.com/secondscreen/secondscreen/jsonrpc"
)

// serviceReply is the result that every stack encodes and decodes.
type serviceReply struct {
	Service string `json:"service"`
}

func ourCalls(ctx context.Context, c *cleanup) (func() (string, error), error) {
	mux := new(jsonrpc.Mux)
	mux.Handle(a338.MethodQueryService, jsonrpc.Func(func(context.Context, struct{}) (serviceReply, error) {
		return serviceReply{serviceID}, nil
	}))
	server := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: jsonrpc.Config{Handler: mux}})
	c.close(server)
	conn, err := jsonrpc.Dial(ctx, c.serve(server), nil)
	if err != nil {
		return nil, err
	}
	c.close(conn)
	return func() (string, error) {
		var reply serviceReply
		err := conn.Call(ctx, a338.MethodQueryService, nil, &reply)
		return reply.Service, err
	}, nil
}

// A channel is a bare WebSocket, with the methods that jrpc2 asks of one. It
// passes the library no cancellable context, which would cost allocations.
type channel struct{ *websocket.Conn }

func (c channel) Send(data []byte) error {
	return c.Write(context.Background(), websocket.MessageText, data)
}

func (c channel) Recv() ([]byte, error) {
	_, data, err := c.Read(context.Background())
	return data, err
}

func (c channel) Close() error { return c.CloseNow() }

func acceptChannels(serve func(channel)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := websocket.Accept(w, r, nil); err == nil {
			serve(channel{conn})
		}
	})
}

func dialChannel(ctx context.Context, c *cleanup, url string) (channel, error) {
	conn, _, err := websocket.Dial(ctx, url, nil)
	if err != nil {
		return channel{}, err
	}
	c.close(channel{conn})
	return channel{conn}, nil
}

// echoCalls is the floor: a request's bytes go there and back, and whichever
// caller is waiting takes them. Nothing is encoded, decoded or matched.
func echoCalls(ctx context.Context, c *cleanup) (func() (string, error), error) {
	client, err := dialChannel(ctx, c, c.serve(acceptChannels(func(ch channel) {
		defer ch.Close()
		for {
			if data, err := ch.Recv(); err != nil || ch.Send(data) != nil {
				return
			}
		}
	})))
	if err != nil {
		return nil, err
	}
	echoes := make(chan struct{}, callsPerRound)
	go func() {
		defer close(echoes)
		for {
			if _, err := client.Recv(); err != nil {
				return
			}
			echoes <- struct{}{}
		}
	}()
	request := []byte(`{"jsonrpc":"2.0","id":1000,"method":"` + a338.MethodQueryService + `"}`)
	return func() (string, error) {
		if err := client.Send(request); err != nil {
			return "", err
		}
		if _, ok := <-echoes; !ok {
			return "", net.ErrClosed
		}
		return serviceID, nil
	}, nil
}

func jrpc2Calls(ctx context.Context, c *cleanup) (func() (string, error), error) {
	methods := handler.Map{a338.MethodQueryService: func(context.Context, *jrpc2.Request) (any, error) {
		return serviceReply{serviceID}, nil
	}}
	ch, err := dialChannel(ctx, c, c.serve(acceptChannels(func(ch channel) {
		_ = jrpc2.NewServer(methods, nil).Start(ch).Wait() // it ends when the client hangs up
	})))
	if err != nil {
		return nil, err
	}
	client := jrpc2.NewClient(ch, nil)
	c.close(client)
	return func() (string, error) {
		var reply serviceReply
		err := client.CallResult(ctx, a338.MethodQueryService, nil, &reply)
		return reply.Service, err
	}, nil
}

type silent struct{}

func (silent) Printf(string, ...any) {}

// newSourcegraph speaks through the adapter that sourcegraph/jsonrpc2 comes with.
func newSourcegraph(ctx context.Context, socket *gorilla.Conn) *sourcegraph.Conn {
	answer := sourcegraph.HandlerWithError(func(context.Context, *sourcegraph.Conn, *sourcegraph.Request) (any, error) {
		return serviceReply{serviceID}, nil
	})
	return sourcegraph.NewConn(ctx, sourcegraphws.NewObjectStream(socket), answer, sourcegraph.SetLogger(silent{}))
}

func acceptSourcegraph(accepted func(*sourcegraph.Conn)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if socket, err := new(gorilla.Upgrader).Upgrade(w, r, nil); err == nil {
			accepted(newSourcegraph(context.WithoutCancel(r.Context()), socket))
		}
	})
}

func sourcegraphCalls(ctx context.Context, c *cleanup) (func() (string, error), error) {
	url := c.serve(acceptSourcegraph(func(*sourcegraph.Conn) {}))
	socket, _, err := new(gorilla.Dialer).DialContext(ctx, url, nil) //nolint:bodyclose // the body is the connection
	if err != nil {
		return nil, err
	}
	conn := newSourcegraph(ctx, socket)
	c.close(conn)
	return func() (string, error) {
		var reply serviceReply
		err := conn.Call(ctx, a338.MethodQueryService, nil, &reply)
		return reply.Service, err
	}, nil
}

type filecoinService struct{}

func (filecoinService) Service(context.Context) (serviceReply, error) { //nolint:unparam // as in the other stacks, a handler may fail
	return serviceReply{serviceID}, nil
}

func filecoinCalls(ctx context.Context, c *cleanup) (func() (string, error), error) {
	const namespace = "org.atsc.query"
	server := filecoin.NewServer()
	server.Register(namespace, filecoinService{})
	var client struct {
		Service func(context.Context) (serviceReply, error)
	}
	hangUp, err := filecoin.NewClient(ctx, c.serve(server), namespace, &client, nil)
	if err != nil {
		return nil, err
	}
	c.add(hangUp)
	return func() (string, error) {
		reply, err := client.Service(ctx)
		return reply.Service, err
	}, nil
}
