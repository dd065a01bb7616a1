package jsonrpc_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/secondscreen/secondscreen/jsonrpc"
)

func Example() {
	var mux jsonrpc.Mux
	mux.Handle("add", jsonrpc.Func(func(_ context.Context, n [2]int) (int, error) {
		return n[0] + n[1], nil
	}))
	server := jsonrpc.NewServer(jsonrpc.ServerConfig{Config: jsonrpc.Config{Handler: &mux}})
	defer server.Close()
	web := httptest.NewServer(server)
	defer web.Close()

	ctx := context.Background()
	conn, err := jsonrpc.Dial(ctx, strings.Replace(web.URL, "http", "ws", 1), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	var sum int
	err = conn.Call(ctx, "add", []int{2, 3}, &sum)
	fmt.Println(sum, err)
	err = conn.Call(ctx, "divide", []int{2, 3}, nil)
	fmt.Println(errors.Is(err, jsonrpc.MethodNotFound))
	// Output:
	// 5 <nil>
	// true
}

func ExampleReplyFirst() {
	var mux jsonrpc.Mux
	mux.Handle("subscribe", jsonrpc.Func(func(ctx context.Context, _ struct{}) (string, error) {
		jsonrpc.ReplyFirst(ctx)
		return "subscribed", jsonrpc.ConnFromContext(ctx).Notify(ctx, "volume", []int{7})
	}))
	near, far := jsonrpc.Pipe()
	conn := jsonrpc.NewConn(near, jsonrpc.Config{Handler: &mux})
	defer conn.Close()

	if err := far.Write([]byte(`{"jsonrpc":"2.0","id":1,"method":"subscribe"}`)); err != nil {
		log.Fatal(err)
	}
	for range 2 {
		message, _ := far.Read()
		fmt.Printf("%s\n", message)
	}
	// Output:
	// {"jsonrpc":"2.0","id":1,"result":"subscribed"}
	// {"jsonrpc":"2.0","method":"volume","params":[7]}
}
